"""Calls that the pipeline really makes, replayed in other builds: one with the sanitizers, and one for aarch64."""

import io
import re
import shutil
import struct
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from helpers.kernel import events_of, needs_kernel, offline_heads, performance, using
from helpers.running import ROOT
from tonewire.engines.dsp import kernel
from tonewire.plugins.detectors.default.networks.features import FRAME_LENGTH

pytestmark = [needs_kernel, pytest.mark.xdist_group("kernel")]
SOURCES = [Path(__file__).with_name("driver.c"), *(path for path in ROOT.glob("kernel/*.c") if path.stem != "module")]
STRICT = ["-Wall", "-Wextra", "-Werror"]
TYPES = {"f": 1, "c": 1, "u": 2}  # as in kernel.h
NUMBER = 3
RECORDED_CALLS = (1, 12, 50)  # of each operation: with clear states, in a note, and in a strum


def copied(arguments):
    return [np.copy(argument) if isinstance(argument, np.ndarray) else float(argument) for argument in arguments]


@pytest.fixture(scope="module")
def calls():
    """A name and its arguments for every operation."""
    recorded, counts, bind = [], {}, kernel.bind

    def recording(name, *bound):
        def call(*given):
            counts[name] = counts.get(name, 0) + 1
            if counts[name] in RECORDED_CALLS:
                recorded.append((name, copied([*bound, *given])))
            return bind(name, *bound)(*given)

        return call

    with using(kernel.INSTRUCTION_SETS[0]), mock.patch.object(kernel, "bind", recording):
        events_of(performance())
        offline_heads(performance()[6000:][: 3 * FRAME_LENGTH].reshape(3, -1), [[36, 48]], margin=1)
    assert {name for name, _ in recorded} == set(re.findall(r'\{"(\w+)"', (ROOT / "kernel/operations.h").read_text()))
    return recorded


def encoded(argument):
    if isinstance(argument, float):
        return struct.pack("4d", NUMBER, 0, 0, argument)
    size = argument.size * (2 if argument.dtype.kind == "c" else 1)
    return struct.pack("4d", TYPES[argument.dtype.kind], size, len(argument) if size else 0, 0) + argument.tobytes()


def replay(command, calls):
    """For each call, its results and then its arrays; or None if it was refused."""
    data = [struct.pack("28si", name.encode(), len(given)) + b"".join(map(encoded, given)) for name, given in calls]
    done = subprocess.run(command, input=b"".join(data), capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    read, answers = io.BytesIO(done.stdout).read, []
    for _, arguments in calls:
        (count,) = struct.unpack("i", read(4))
        if count < 0:
            answers.append(None)
            continue
        results = np.frombuffer(read(8 * count))
        answers.append([results, *(np.frombuffer(read(each.nbytes), each.dtype) for each in arrays_in(arguments))])
    return answers


def arrays_in(arguments):
    return [argument for argument in arguments if isinstance(argument, np.ndarray)]


def assert_same_as_here(command, calls):
    for (name, arguments), answer in zip(calls, replay(command, calls), strict=True):
        arguments = copied(arguments)
        with using(kernel.INSTRUCTION_SETS[0]):
            expected = [kernel.bind(name)(*arguments), *(array.ravel() for array in arrays_in(arguments))]
        for theirs, ours in zip(answer, expected, strict=True):
            np.testing.assert_allclose(theirs, ours, rtol=1e-3, atol=1e-3, equal_nan=False, err_msg=name)


@pytest.mark.skipif(
    not (shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64")),
    reason="no cross compiler or qemu",
)
def test_on_aarch64_the_results_are_the_same(calls, tmp_path):
    flags = re.findall(r'"(-[Ofg][\w-]+)"', (ROOT / "setup.py").read_text())
    build = ["aarch64-linux-gnu-gcc", *flags, *STRICT, "-static", *SOURCES, "-lm", "-o", tmp_path / "driver"]
    subprocess.run(build, check=True)
    assert_same_as_here(["qemu-aarch64", tmp_path / "driver", "baseline"], calls)


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    """The command for the widest instruction set, under AddressSanitizer and UBSan."""
    if not shutil.which("cc"):
        pytest.skip("no compiler")
    driver = tmp_path_factory.mktemp("sanitized") / "driver"
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    subprocess.run(["cc", "-O0", *checks, *STRICT, *SOURCES, "-lm", "-o", driver], check=True)
    # The kernel allocates nothing, and the leak check cannot run in every container.
    return ["env", "ASAN_OPTIONS=detect_leaks=0", driver, kernel.INSTRUCTION_SETS[0]]


def filled(calls, kind, value):
    """The calls with every array of that kind full of one value."""

    def fill(argument):
        return np.full_like(argument, value) if getattr(argument, "dtype", None) == kind else argument

    return [(name, list(map(fill, arguments))) for name, arguments in calls]


@pytest.mark.parametrize("instruction_set", kernel.INSTRUCTION_SETS)
def test_the_sanitizers_find_nothing_in_real_calls(sanitized, calls, instruction_set):
    assert_same_as_here([*sanitized[:-1], instruction_set], calls)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 3e38, -1, 1e-40, 0])
def test_the_sanitizers_find_nothing_with_extreme_values(sanitized, calls, value):
    answers = replay(sanitized, filled(calls, np.float32, value))
    assert None not in answers
    if 0 <= value < 1:  # silence and denormals
        assert all(np.isfinite(array).all() for answer in answers for array in answer)


def test_an_index_out_of_range_is_clamped(sanitized, calls):
    assert None not in replay(sanitized, filled(calls, np.uint16, 0xFFFF))


def test_a_wrong_shape_or_number_is_refused_or_does_no_harm(sanitized, calls):
    def wrong_ones(argument):
        if isinstance(argument, float):
            return [np.nan, -1.0, 1e30]
        return [argument.ravel()[:-1], argument[:0], 1.0]

    changed = [
        (name, [*arguments[:place], wrong, *arguments[place + 1 :]])
        for name, arguments in calls
        for place, argument in enumerate(arguments)
        for wrong in wrong_ones(argument)
    ]
    accepted = {name for (name, _), answer in zip(changed, replay(sanitized, changed), strict=True) if answer}
    assert accepted.isdisjoint({"chroma", "partials", "chord_evidence"})  # the others take some arrays of any length
    miscounted = [(name, wrong) for name, arguments in calls for wrong in (arguments[:-1], [*arguments, 1.0])]
    assert not any(replay(sanitized, miscounted))
