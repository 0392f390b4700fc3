"""Does the task in FOLDER/request, and writes FOLDER/result.

python -m handtake_blender.worker FOLDER
"""

import faulthandler
import os
import shutil
import sys
import threading
import warnings
from pathlib import Path

_LEAVING = threading.Lock()  # held by the thread that ends the process
_SWEEPS = 20


def listen(channel: int, stop: threading.Event, folder: Path) -> None:
    while os.read(channel, 64):
        stop.set()
    # Blender has gone. The task may still add a file to the folder, or fail for want of it, while that is removed.
    _LEAVING.acquire()
    for _ in range(_SWEEPS):
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(3)


def main(folder: Path) -> None:
    faulthandler.enable()
    # On Windows, loading a library hangs while a thread is reading the standard input itself.
    channel, stop = os.dup(0), threading.Event()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=listen, args=(channel, stop, folder), daemon=True).start()

    from handtake.errors import HandtakeError, HandtakeWarning

    from .. import parcel
    from . import batches, performers, tasks
    from .reporter import Reporter
    from .signposts import signposted

    request, reporter = parcel.unpack((folder / "request").read_bytes()), Reporter(folder, stop)
    warnings.simplefilter("ignore")
    warnings.simplefilter("default", HandtakeWarning)
    warnings.showwarning = lambda message, *_, **__: reporter.send("warning", signposted(str(message), request["task"]))
    try:
        result = (vars(batches) | vars(performers) | vars(tasks))[request["task"]](reporter, **request["arguments"])
        (folder / "draft").write_bytes(parcel.pack(result))
        (folder / "draft").replace(folder / "result")
    except HandtakeError as error:
        reporter.send("problem", signposted(str(error), request["task"]))
    except OSError as error:
        reporter.send("problem", f"{error.filename or folder} cannot be written: {error.strerror}. Make room for it.")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    finally:
        _LEAVING.acquire()
    os._exit(0)  # unloading the compiler takes longer than some tasks
