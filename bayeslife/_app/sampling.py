"""Fits by NUTS, each in a process of its own so that it can be cancelled."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import Any

from bayeslife import _progress
from bayeslife._advice import speaking
from bayeslife._app.calls import Call
from bayeslife._app.wording import Page
from bayeslife._errors import BayesLifeError

_APART = 0x200 if sys.platform == "win32" else 0  # a process group that Ctrl-C does not reach


def serve_one() -> None:
    """Fit what arrives on standard input; write the shares done, then the fit or refusal."""
    out, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # whatever a compiler prints stays out of the replies

    def send(message: Any) -> None:
        with lock:
            try:
                pickle.dump(message, out)
                out.flush()
            except OSError:  # the server has gone
                os._exit(1)

    call, data = pickle.load(sys.stdin.buffer)
    _progress.listener.set(send)
    warnings.simplefilter("ignore")  # the cautions say it all on the page
    try:
        with speaking(Page()):
            send(call.run(data=data))
    except BayesLifeError as error:
        send(BayesLifeError(error._advice.template))


class Sampler:
    """A fit by NUTS in another process. `result` is the fit or its refusal, once it has ended."""

    def __init__(self, call: Call, data: Any) -> None:
        self.result: Any = None
        self._share, self._started = 0.0, time.monotonic()
        quiet = Call(call.path, *call.arguments, **call.options, progress=False)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve_one; serve_one()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=_APART,
        )
        threading.Thread(target=self._listen, args=(quiet, data), daemon=True).start()

    def _listen(self, call: Call, data: Any) -> None:
        """Send the call to the process, and read its progress until the result arrives."""
        with self._process as process:
            assert process.stdin and process.stdout
            try:
                pickle.dump((call, data), process.stdin)
                process.stdin.close()
                while isinstance(message := pickle.load(process.stdout), int | float):
                    self._share = message
                self.result = message
            except (OSError, EOFError, pickle.UnpicklingError):
                self.result = BayesLifeError(
                    "The sampler stopped without an answer; see the terminal."
                )
                with suppress(OSError):
                    process.stdin.close()

    @property
    def progress(self) -> dict[str, float]:
        """The seconds so far, and the share done of this run; a divergence starts another."""
        return {"seconds": int(time.monotonic() - self._started), "share": self._share}

    def stop(self) -> None:
        self._process.kill()
