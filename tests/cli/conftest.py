import pytest
from typer.testing import CliRunner

from qiskit_wflo.cli import app
from tests.cli.files import clean_files


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder, check its exit status, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(command, *more, status=0, typed=None):
        arguments = [*command.split(), *map(str, more)]
        result = CliRunner().invoke(app, arguments, input=typed, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke


@pytest.fixture
def lease(run):
    """``run``, in a folder with the clean files of ``files.py``."""
    clean_files()
    return run
