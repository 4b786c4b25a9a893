"""Opens the source that a `SourceSpec` names."""

from __future__ import annotations

from ..config.source_spec import SourceSpec
from .source import Source


def open_source(spec: SourceSpec, *, channel: int | None = None, repeat_demo: bool = False) -> Source:
    # Each kind loads its own library, so only the one in use is imported.
    if spec.demo:
        from .demo import DemoSource

        return DemoSource(repeat=repeat_demo)
    if spec.path is not None and spec.is_pipe:
        from .pipe import PipeSource

        return PipeSource(spec.path, spec.rate, spec.sample_format, spec.channels or 1)
    if spec.path is not None:
        from .files import open_file

        return open_file(spec.path)
    from .device_source import DeviceSource

    return DeviceSource(spec.device, spec.rate, channel)
