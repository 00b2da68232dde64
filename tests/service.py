"""Runtime's own service, backend, session, primitives and job, over a client that is in memory."""

import copy
import datetime
from collections import Counter

import qiskit_ibm_runtime as runtime
from qiskit_aer import primitives as aer
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.decoders.result_decoder import ResultDecoder
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from qiskit_ibm_runtime.models import BackendProperties

_MPS = {"backend_options": {"method": "matrix_product_state"}}


def dropped():
    return RequestsApiError("Max retries exceeded")


class Client:
    """Keeps the jobs. ``faults[call, n]`` is raised, or is the job's state, at the nth such call.

    The calls are submit, answer (to a submission that has arrived), poll, download, list and close.
    An ``n`` of ``None`` stands for every call.
    """

    _instance = "in memory"

    def __init__(self, faults):
        self.faults, self.calls, self.jobs = dict(faults), Counter(), {}
        self.cancelled, self.next_result = [], None

    def _enter(self, call):
        self.calls[call] += 1
        fault = self.faults.get((call, self.calls[call]), self.faults.get((call, None)))
        if isinstance(fault, BaseException):
            raise fault
        return fault

    def program_run(self, **job):
        self._enter("submit")
        name = f"job-{len(self.jobs) + 1}"
        self.jobs[name] = job | {"result": self.next_result, "state": {"status": "Completed"}}
        self._enter("answer")
        return {"id": name, "backend": None}

    def job_get(self, job_id, **_):
        if job_id not in self.jobs:
            raise RequestsApiError("Not found", 404)
        self.jobs[job_id]["state"] = self._enter("poll") or self.jobs[job_id]["state"]
        return {"id": job_id, "state": self.jobs[job_id]["state"]}

    def jobs_get(self, job_tags, **_):
        self._enter("list")
        found = [name for name, job in self.jobs.items() if set(job_tags) <= set(job["job_tags"])]
        return {"jobs": [{"id": name} for name in found], "count": len(found)}

    def job_results(self, job_id):
        self._enter("download")
        return job_id

    def job_cancel(self, job_id):
        self.cancelled.append(job_id)

    def backend_status(self, name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", **state}

    def create_session(self, *_, **__):
        return {"id": "session-1"}

    def close_session(self, session_id):
        self._enter("close")


class Service(runtime.QiskitRuntimeService):
    """A service with one device, a copy of a fake one. It never opens a connection."""

    def __init__(self, faults=(), *, fake=FakeGuadalupeV2, edit=lambda properties: None):
        self.client = self._active_api_client = Client(faults)
        self._api_clients, self._channel = {Client._instance: self.client}, "ibm_quantum_platform"
        model = fake()
        configuration, properties = (
            copy.deepcopy(model.configuration()),
            model.properties().to_dict(),
        )
        configuration.backend_name = "ibm_memory"
        edit(properties)
        self.device = runtime.IBMBackend(configuration, self, self.client, Client._instance)
        self.device._properties = BackendProperties.from_dict(properties)

    def backend(self, name=None, **_):
        return self.device

    def _check_instance_usage(self):
        pass

    def _run(self, *arguments, **options):
        return self._decoding(super()._run(*arguments, **options))

    def _decode_job(self, raw_data):
        return self._decoding(super()._decode_job(raw_data))

    def _decoding(self, job):
        jobs = self.client.jobs

        class Stored(ResultDecoder):
            is_applicable = classmethod(lambda cls, job_id: True)
            decode = classmethod(lambda cls, job_id: jobs[job_id]["result"])

        job._result_decoders = [Stored]
        return job


class Sampler(runtime.SamplerV2):
    """Runtime does the submitting, and Aer gives the device's answer."""

    def run(self, pubs, *, shots=None):
        self.circuits = [pub[0] for pub in pubs]
        simulator = aer.SamplerV2(seed=len(self._service.client.jobs), options=_MPS)
        self._service.client.next_result = simulator.run(pubs, shots=shots).result()
        return super().run(pubs, shots=shots)


class Estimator(runtime.EstimatorV2):
    def run(self, pubs, *, precision=None):
        self._service.client.next_result = aer.EstimatorV2(options=_MPS).run(pubs).result()
        return super().run(pubs, precision=precision)


def out_of_order(properties, *, qubits=(), edges=()):
    """Mark qubits and edges as IBM does."""
    mark = {"date": datetime.datetime(2026, 1, 1), "name": "operational", "unit": "", "value": 0}
    for qubit in qubits:
        properties["qubits"][qubit].append(mark)
    for gate in properties["gates"]:
        if set(gate["qubits"]) in [set(edge) for edge in edges]:
            gate["parameters"].append(mark)
