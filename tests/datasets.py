"""Small data sets."""

import time
from contextlib import contextmanager
from unittest import mock

import handtake
from handtake.dataset.block import render_block
from handtake.parallel.pool import Outcome

SMALL = {"cameras": {"size": (160, 120)}, "render": {"renderer": "depth"}}


def rendered(folder, recipe=None, **options):
    """In this process, as starting others takes seconds."""

    def in_turn(function, tasks, *_):
        yield from (Outcome(task, render_block(*task)) for task in tasks)

    with mock.patch("handtake.dataset.run.run_all", in_turn):
        return handtake.synthesize(folder, recipe, **options)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "blocks" not in path.relative_to(folder).parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def wait_for(holds):
    deadline = time.monotonic() + 200
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def ended(process):
    try:
        yield process
    finally:
        process.kill()
        process.wait()
