"""Fits by NUTS, each in a process of its own so that it can be cancelled."""

from __future__ import annotations

import multiprocessing
import time
import warnings
from functools import partial
from typing import Any

from bayeslife import _progress
from bayeslife._advice import speaking
from bayeslife._app.calls import Call
from bayeslife._app.wording import Page
from bayeslife._errors import BayesLifeError


def _sample(call: Call, data: Any, pipe: Any, share: Any) -> None:
    _progress.listener.set(partial(setattr, share, "value"))
    warnings.simplefilter("ignore")  # the cautions say it all on the page
    try:
        with speaking(Page()):
            pipe.send(call.run(data=data))
    except BayesLifeError as error:
        pipe.send(BayesLifeError(error._advice.template))


class Sampler:
    def __init__(self, call: Call, data: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe(duplex=False)
        self._share = context.Value("d", 0.0, lock=False)
        self._process = context.Process(
            target=_sample, args=(call, data, far_end, self._share), daemon=True
        )
        self._process.start()
        far_end.close()
        self._started = time.monotonic()

    @property
    def progress(self) -> dict[str, float]:
        """The share is of the present run; after a divergence there is another."""
        return {"seconds": int(time.monotonic() - self._started), "share": self._share.value}

    def result(self) -> Any:
        """The fit or the refusal; None while it is running."""
        try:
            return self._pipe.recv() if self._pipe.poll(0.3) else None
        except EOFError:
            return BayesLifeError("The sampler stopped without an answer; see the terminal.")

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
