"""Building the Sampler or Estimator that ``--backend`` asks for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ..execution.fake_devices import fake_device, noisy_simulator
from .options import BackendOptions, Mode, Noise

_NOISE_DESCRIPTIONS = {
    Noise.none: "no noise",
    Noise.readout: "readout errors only (--noise full adds gate errors and relaxation)",
    Noise.full: "readout errors, gate errors and relaxation, but no crosstalk",
}


class Backend:
    """The backend on which a command's circuits run. Creating it opens no session."""

    def __init__(self, options: BackendOptions) -> None:
        self._options = options
        name = options.backend
        self.is_embedded = name == "embedded"
        self.is_paid = name.startswith("ibm_")
        self._device: Any = None
        if self.is_paid:
            self._device = _account_device(name)
            self.description = f"{name}, in {options.mode} mode"
        elif name.startswith("fake_"):
            self._device = fake_device(name)
            noise = _NOISE_DESCRIPTIONS[options.noise]
            self.description = f"{name}, simulated on this machine with {noise}"
        elif name in ("embedded", "aer"):
            self.description = (
                "embedded simulation, read on Aer" if self.is_embedded else "Aer, without noise"
            )
        else:
            raise ValueError(
                f"Unknown backend {name!r}. Use embedded, aer, fake_<device> or ibm_<device>."
            )
        flags_needing_a_device = {
            "--mode": options.mode != Mode.job,
            "--mitigate-readout": options.mitigate_readout,
            "--avoid-neighbors": options.avoid_neighbors,
        }
        for flag, is_given in flags_needing_a_device.items():
            if is_given and self._device is None:
                raise ValueError(f"{flag} needs a device: --backend fake_<device> or ibm_<device>.")
        if options.noise != Noise.readout and not name.startswith("fake_"):
            raise ValueError("--noise is for --backend fake_<device>.")
        self._simulators: dict[str, Any] = {}

    @contextmanager
    def primitive(self, solver: str, *, open_session: bool) -> Iterator[dict[str, Any]]:
        """Yield the keyword arguments that give a solver's optimizer its primitive.

        With ``open_session``, the session or batch that ``--mode`` asks for is open meanwhile.
        """
        if self.is_embedded:
            yield {}
        elif self._device is None:
            from qiskit_aer.primitives import EstimatorV2, SamplerV2

            if solver == "pce":
                yield {"estimator": EstimatorV2()}
            else:
                # SQOE's qubits are not entangled, so this method simulates any number of them.
                options = {"backend_options": {"method": "matrix_product_state"}}
                yield {"sampler": SamplerV2(options=options)}
        else:
            import qiskit_ibm_runtime as runtime

            device = self._device if self.is_paid else self._simulator(solver)
            session: Any = nullcontext(device)
            if open_session and self._options.mode == Mode.batch:
                session = runtime.Batch(device)
            if open_session and self._options.mode == Mode.session:
                session = runtime.Session(device)
            with _warning_if_closing_fails(session) as mode:
                sampler = runtime.SamplerV2(mode=mode)
                yield {"sampler": sampler, "mitigate_readout": self._options.mitigate_readout}

    def _simulator(self, solver: str) -> Any:
        """Return a simulator with the fake device's qubits, gates and errors, but much faster."""
        if solver not in self._simulators:
            method = "automatic" if solver == "pce" else "matrix_product_state"
            self._simulators[solver] = noisy_simulator(self._device, self._options.noise, method)
        return self._simulators[solver]


@contextmanager
def _warning_if_closing_fails(session: Any) -> Iterator[Any]:
    """Open a session, and only warn if it cannot be closed, so that a finished solve is kept."""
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
    """Return a device of the user's IBM Quantum account.

    The service's own error messages are not passed on, because they may quote the account's token.
    """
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
