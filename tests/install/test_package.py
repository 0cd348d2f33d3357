"""From a clone and from the Debian package, outside the checkout."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from commands import must
from harness import PATIENCE, ROOT

MAIN_JOB = ["--replay", "-", "-m", "hold 90deg", "wv5800m"]
INSTALLED = [
    "bin/encsimctl",
    "share/encsim/profiles/wv5800m.cfg",
    "share/bash-completion/completions/encsimctl",
    "share/doc/encsim/examples/press-stroke.scn",
    "lib/sysusers.d/encsim.conf",
]


def assert_main_job(program):
    request = "(1.0) can0 601#4004600000000000"
    answer = subprocess.run([program, *MAIN_JOB], input=request, capture_output=True, text=True, cwd="/")
    assert answer.stdout.endswith("581#4304600000100000\n"), answer.stderr


def assert_other_programs(prefix):
    """A copy of the prefix serves an ordinary user, with the library of that copy."""
    # Not under tmp_path, which only its owner can enter.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        shutil.copytree(prefix, folder / "prefix")
        script = shutil.copy(ROOT / "tests/install/other_programs.sh", folder)
        user = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        environment = {"PATH": f"{folder}/prefix/bin:/usr/bin:/bin", "HOME": name}
        options = {"capture_output": True, "text": True, "timeout": 5 * PATIENCE, **user}
        done = subprocess.run([script], cwd=folder, env=environment, **options)
        library = next(folder.rglob("libencsim-preload.so"))
    askers = ["cansend", "cangen", "canplayer", "socketcan", "socketcand"]
    lines = [*(f"{asker} 581#4300100096010200" for asker in askers), "exec 123#45", f"library {library}"]
    assert (done.returncode, done.stdout.splitlines()) == (0, lines), done.stderr


@pytest.fixture(scope="module")
def clone(origin, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone") / "encsim"
    must("git", "clone", origin, folder)
    with pytest.MonkeyPatch.context() as patch:
        if shutil.which("ccache"):
            # The clone has a new path each time, and debhelper changes HOME.
            patch.setenv("CCACHE_DIR", must("ccache", "--get-config", "cache_dir").strip())
            patch.setenv("CCACHE_BASEDIR", str(folder))
            patch.setenv("CCACHE_NOHASHDIR", "1")
        yield folder


@pytest.fixture(scope="module")
def package(clone):
    environment = {**os.environ, "DEB_BUILD_OPTIONS": f"nocheck noautodbgsym parallel={os.cpu_count()}"}
    must("dpkg-buildpackage", "--build=binary", "--no-sign", cwd=clone, env=environment)
    return next(clone.parent.glob("encsim_*.deb"))


def test_the_demo_runs_from_a_fresh_clone(clone):
    output = must(clone / "scripts/demo", "--for", "3s", cwd="/")
    assert "panel on http://127.0.0.1:" in output
    assert "node 1 TPDO1: position" in output and "node 2 TPDO1: position" in output


def test_meson_install_runs_and_keeps_a_configuration(clone, tmp_path):
    build = clone / "build-install"
    must("meson", "setup", "--prefix=/usr", "-Dpanel=disabled", "--buildtype=plain", build, clone)
    (tmp_path / "etc/encsim").mkdir(parents=True)
    (tmp_path / "etc/encsim/encsim.conf").write_text("mine")
    must("meson", "install", "-C", build, "--destdir", tmp_path)
    assert [name for name in INSTALLED if not (tmp_path / "usr" / name).exists()] == []
    assert (tmp_path / "etc/encsim/encsim.conf").read_text() == "mine"
    assert_main_job(tmp_path / "usr/bin/encsimd")
    assert_other_programs(tmp_path / "usr")
    words = [tmp_path / "usr/bin/encsimd", "-l", "0", "--panel", "0", "--for", "0s", "sgh10"]
    refusal = subprocess.run(words, capture_output=True, text=True)
    assert refusal.returncode == 1 and "panel" in refusal.stderr


def test_the_package_is_whole_and_runs(package, tmp_path):
    must("dpkg-deb", "--extract", package, tmp_path)
    names = [*INSTALLED, "share/man/man7/encsim-commands.7.gz", "../lib/systemd/system/encsim@.service"]
    assert [name for name in names if not (tmp_path / "usr" / name).exists()] == []
    assert_main_job(tmp_path / "usr/bin/encsimd")
    assert_other_programs(tmp_path / "usr")
    must("lintian", "--allow-root", "--fail-on", "error", "--suppress-tags", "bogus-mail-host", package)


def test_systemd_runs_the_installed_service(package):
    words = [ROOT / "tests/guest/run", "tests/install/boot", package, "tests/install/checks"]
    report = must(*words, cwd=ROOT, env={**os.environ, "GUEST_SHARE": str(package.parent)})
    assert "\nall checks passed\n" in report, report
