"""Serves the hub's report as Prometheus metrics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from ..config.server_settings import metrics_address
from ..diagnostics.errors import TonewireError
from ..diagnostics.system import pip_command
from ..diagnostics.text import printable
from .alerts import ALERTS, PART_ALERTS

# For each metric: the field of the report, and the help text.
_GAUGES = {
    "healthy": ("healthy", "Whether `tonewire status` would succeed"),
    "level_dbfs": ("level_db", "The input's RMS level"),
    "gate_open": ("gate_open", "Whether the gate is open"),
    "uptime_seconds": ("uptime_seconds", "Since the server started"),
    "load_ratio": ("load", "The share of a core that the engine takes"),
    "subscribers": ("subscribers", "How many are attached"),
}
_COUNTERS = {
    "notes": ("notes", "Notes that were heard"),
    "dropouts": ("dropouts", "Times that sound was lost"),
    "lost_seconds": ("lost_seconds", "Sound that the engine skipped to catch up"),
    "engine_restarts": ("restarts", "Times that the engine was started again"),
}
_PART_GAUGES = {
    "level_dbfs": ("level_db", "Each part's RMS level"),
    "gate_open": ("gate_open", "Whether its gate is open"),
    "muted": ("muted", "Whether it is muted"),
}
_PART_COUNTERS = {"notes": ("notes", "Each part's notes")}


def serve_metrics(endpoint: str, report: Callable[[], dict[str, Any]]) -> None:
    """Serve the metrics at `endpoint`, which is [ADDRESS:]PORT, on a thread of their own."""
    address, port = metrics_address(endpoint)
    try:
        from prometheus_client import CollectorRegistry, core, start_http_server
        from prometheus_client.registry import Collector
    except ImportError as error:
        remedy = pip_command("prometheus-client")
        raise TonewireError(f"--metrics needs the extra tonewire[metrics]. To add it, run: {remedy}") from error

    class ReportCollector(Collector):
        def collect(self) -> Iterator[core.Metric]:
            values = report()
            for family, table in ((core.GaugeMetricFamily, _GAUGES), (core.CounterMetricFamily, _COUNTERS)):
                yield from (
                    family(f"tonewire_{name}", description, float(values[key]))
                    for name, (key, description) in table.items()
                )
            for part, label in (("input", "input"), ("midi", "midi_port")):
                up = core.GaugeMetricFamily(f"tonewire_{part}_up", "Whether it is open", labels=["name"])
                up.add_metric([printable(values[label] or "")], float(values[f"{part}_state"] == "open"))
                yield up
            alerts = core.GaugeMetricFamily("tonewire_alert", "Whether each alert is raised", labels=["name"])
            for name in ALERTS:
                alerts.add_metric([name], float(name in values["alerts"]))
            yield alerts
            for family, table in ((core.GaugeMetricFamily, _PART_GAUGES), (core.CounterMetricFamily, _PART_COUNTERS)):
                for name, (key, description) in table.items():
                    metric = family(f"tonewire_part_{name}", description, labels=["part"])
                    for part, facts in values["parts"].items():
                        metric.add_metric([part], float(facts[key]))
                    yield metric
            alerts = core.GaugeMetricFamily("tonewire_part_alert", "Each part's own alerts", labels=["part", "name"])
            for (part, facts), name in product(values["parts"].items(), PART_ALERTS):
                alerts.add_metric([part, name], float(name in facts["alerts"]))
            yield alerts

    registry = CollectorRegistry()
    registry.register(ReportCollector())
    try:
        start_http_server(port, address, registry)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise TonewireError(f"Cannot serve metrics at {address}:{port}: {cause}. Give another --metrics.") from error
