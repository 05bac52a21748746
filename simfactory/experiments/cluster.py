"""Runs batches on a Dask cluster that the user has started."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from simfactory.model.errors import InputError

T = TypeVar("T")

_CONNECT_SECONDS = 4
# How long a run waits for a lost worker's replacement when no other is left.
_NO_WORKER_SECONDS = 30
_TASKS_AHEAD_PER_WORKER = 4


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self.workers = self._wait_for_workers(_CONNECT_SECONDS)
        self._check_installations()

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"the cluster at {self._address} {cause}")

    def _wait_for_workers(self, seconds: float) -> int:
        deadline = time.monotonic() + seconds
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise self._refuse(f"has no workers; start one with: dask worker {self._address}")
            time.sleep(0.1)
        return int(threads)

    def _check_installations(self) -> None:
        def version() -> str | None:
            from importlib import metadata

            try:
                return metadata.version("simfactory")
            except metadata.PackageNotFoundError:
                return None

        for worker, found in self._client.run(version, on_error="ignore").items():
            if found != version():
                has = f"simfactory {found}" if found else "no simfactory"
                raise self._refuse(f"has {has} on its worker {worker}; install {version()} there")

    def map(
        self,
        function: Callable[[bytes, range], T],
        payloads: Sequence[bytes],
        tasks: Sequence[tuple[int, range]],
    ) -> Iterator[T]:
        """Yield results in order. Only a few wait on the cluster at any time."""
        # As tasks, and not as scattered data, payloads outlive the worker that holds them.
        held = [self._client.submit(bytes, payload) for payload in payloads]
        running: deque[Any] = deque()
        for payload, batch in tasks:
            running.append(self._client.submit(function, held[payload], batch, pure=False))
            if len(running) > self.workers * _TASKS_AHEAD_PER_WORKER:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def _result(self, future: Any) -> Any:
        from distributed import CancelledError, KilledWorker

        while True:
            try:
                try:
                    return future.result(timeout=1)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    if self._client.status != "running":
                        raise self._refuse("was lost during the run") from None
                    self._wait_for_workers(_NO_WORKER_SECONDS)
            except KilledWorker:
                raise self._refuse("keeps losing workers; they may lack memory") from None
            except (CancelledError, OSError) as error:
                # A user's process may raise such an error too, and the cluster is not to blame.
                if isinstance(error, OSError) and future.status == "error":
                    raise
                raise self._refuse("was lost during the run") from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask: install simfactory's extra [cluster]") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"cluster is {address!r}; expected an address such as tcp://host:8786")
    # Dask would log its own traceback beside our message.
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}."
                " Expected the address that `dask scheduler` prints, such as tcp://host:8786"
            ) from None
        try:
            yield Cluster(client, address)
        finally:
            client.close()
    finally:
        logger.setLevel(level)
