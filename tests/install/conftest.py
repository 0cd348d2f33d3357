import pytest
from commands import must
from harness import ROOT


@pytest.fixture(scope="session")
def origin(tmp_path_factory):
    """The URL of a repository that holds the working tree as it is, whether committed or not."""
    folder = tmp_path_factory.mktemp("origin")
    must("git", "init", "--bare", folder)
    git = ["git", f"--git-dir={folder}", f"--work-tree={ROOT}"]
    must(*git, "add", "--all", cwd=ROOT)
    author = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    must(*git, *author, "commit", "--no-verify", "--message=The working tree", cwd=ROOT)
    return folder.as_uri()
