import pytest
from typer.testing import CliRunner

from calibrate.cli import app
from calibrate.cli.studies import repeat_list_options


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0):
        result = CliRunner().invoke(app, repeat_list_options([str(word) for word in words]), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
