"""From ``--backend`` to primitives."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ..execution.fake_devices import fake_device, noisy_simulator
from .options import BackendOptions, Mode, Noise

_NOISE = {
    Noise.none: "no noise",
    Noise.readout: "readout errors only (--noise full adds gate errors and relaxation)",
    Noise.full: "readout errors, gate errors and relaxation, but no crosstalk",
}


class Backend:
    """Where the circuits of one command run. Making it spends nothing, and opens no session."""

    def __init__(self, options: BackendOptions) -> None:
        self._options, name = options, options.backend
        self.is_embedded, self.is_paid = name == "embedded", name.startswith("ibm_")
        self._device: Any = None
        if self.is_paid:
            self._device = _account_device(name)
            self.description = f"{name}, in {options.mode} mode"
        elif name.startswith("fake_"):
            self._device = fake_device(name)
            self.description = f"{name}, simulated on this machine with {_NOISE[options.noise]}"
        elif name in ("embedded", "aer"):
            self.description = (
                "embedded simulation, read on Aer" if self.is_embedded else "Aer, without noise"
            )
        else:
            raise ValueError(
                f"Unknown backend {name!r}. Use embedded, aer, fake_<device> or ibm_<device>."
            )
        needs_device = {
            "--mode": options.mode != Mode.job,
            "--mitigate-readout": options.mitigate_readout,
            "--avoid-neighbors": options.avoid_neighbors,
        }
        for option, given in needs_device.items():
            if given and self._device is None:
                raise ValueError(
                    f"{option} needs a device: --backend fake_<device> or ibm_<device>."
                )
        if options.noise != Noise.readout and not name.startswith("fake_"):
            raise ValueError("--noise is for --backend fake_<device>.")
        self._simulators: dict[str, Any] = {}

    @contextmanager
    def primitive(self, solver: str, *, in_mode: bool) -> Iterator[dict[str, Any]]:
        """The optimizer's keywords for its primitive, within a session or batch if ``in_mode``."""
        if self.is_embedded:
            yield {}
        elif self._device is None:
            from qiskit_aer.primitives import EstimatorV2, SamplerV2

            mps = {"backend_options": {"method": "matrix_product_state"}}
            yield (
                {"estimator": EstimatorV2()}
                if solver == "pce"
                else {"sampler": SamplerV2(options=mps)}
            )
        else:
            import qiskit_ibm_runtime as runtime

            device = self._device if self.is_paid else self._simulator(solver)
            modes = {Mode.batch: runtime.Batch, Mode.session: runtime.Session} if in_mode else {}
            with _closed_gently(modes.get(self._options.mode, nullcontext)(device)) as mode:
                sampler = runtime.SamplerV2(mode=mode)
                yield {"sampler": sampler, "mitigate_readout": self._options.mitigate_readout}

    def _simulator(self, solver: str) -> Any:
        """Far faster than the fake device itself, with the same qubits, gates and error rates."""
        if solver not in self._simulators:
            method = "automatic" if solver == "pce" else "matrix_product_state"
            self._simulators[solver] = noisy_simulator(self._device, self._options.noise, method)
        return self._simulators[solver]


@contextmanager
def _closed_gently(session: Any) -> Iterator[Any]:
    """Closing takes a call to the service, whose failure must not cost a finished solve."""
    mode = session.__enter__()
    try:
        yield mode
    finally:
        try:
            session.__exit__(None, None, None)
        except Exception as error:
            logging.getLogger("qiskit_wflo").warning(
                "The session %s could not be closed (%s). Close it in IBM's dashboard, or it is "
                "billed until it times out.",
                session.session_id,
                type(error).__name__,
            )


def _account_device(name: str) -> Any:
    """The service's own messages are not passed on, since they may quote the account."""
    import qiskit_ibm_runtime as runtime
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        return runtime.QiskitRuntimeService().backend(name)
    except AccountNotFoundError:
        raise ValueError(
            "No saved IBM Quantum account was found. Save one with "
            "QiskitRuntimeService.save_account(), or try --backend fake_fez."
        ) from None
    except QiskitBackendNotFoundError:
        raise ValueError(f"Your IBM Quantum account has no backend {name!r}.") from None
    except Exception as error:
        raise ValueError(
            f"The saved IBM Quantum account could not be used ({type(error).__name__}). "
            "Check the account and the connection."
        ) from None
