"""Runs over TCP on three hosts: network namespaces on a bridge, with no route out."""

import contextlib
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from mpiglacier.models.flowline.native.machine_code import kernel_folder
from tests.jobs import Job
from tests.support import assert_same_bits, command, run, settings, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("hosts")]

HOSTS = {"alpha": "10.77.0.1", "beta": "10.77.0.2", "gamma": "10.77.0.3"}
CHANGES = {"ensemble.members": 20, "time.end": 3, "checkpoint.every_seconds": 0.05}

REMOTE_SHELL = """#!/bin/sh
# Stands in for ssh. Each host has its own name, shared memory and compile cache.
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1
shift
exec ip netns exec {prefix}$host unshare -u -m -i sh -ec "
    hostname $host
    mount -t tmpfs tmpfs /dev/shm
    mount --bind {folder}/hosts /etc/hosts
    mount --bind {folder}/$host {folder}/cache
    exec $*"
"""


class Network:
    def __init__(self, folder, stack):
        self.folder, self._prefix = folder, f"mpiglacier-{os.getpid()}-"
        for name in ("switch", *HOSTS):
            subprocess.run(["ip", "netns", "add", self._prefix + name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", self._prefix + name])
            stack.callback(self._shut_down, name)
        self.ip("switch", "link add name hub up type bridge")
        for host, address in HOSTS.items():
            peer = f"peer name eth0 netns {self._prefix}{host}"
            self.ip("switch", f"link add name {host} up master hub type veth {peer}")
            for words in (
                f"address add {address}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ):
                self.ip(host, words)
            (folder / host).mkdir()
        (folder / "cache").mkdir()
        names = {"localhost": "127.0.0.1"} | HOSTS
        (folder / "hosts").write_text("".join(f"{names[name]} {name}\n" for name in names))
        self._shell = folder / "ssh"
        self._shell.write_text(REMOTE_SHELL.format(prefix=self._prefix, folder=folder))
        self._shell.chmod(0o755)
        subprocess.run([self._shell, "alpha", "true"], check=True)

    def name(self, host):
        return self._prefix + host

    def processes(self, host):
        return subprocess.check_output(["ip", "netns", "pids", self._prefix + host]).split()

    def _shut_down(self, host):
        for pid in self.processes(host):
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)

    def ip(self, namespace, words):
        subprocess.run(["ip", "-n", self._prefix + namespace, *words.split()], check=True)

    def warm(self, *hosts):
        for host in hosts:
            shutil.copytree(kernel_folder(), self.folder / host / "kernels" / kernel_folder().name)

    def start(self, *options, hosts=tuple(HOSTS)):
        """Start the twin from the first host, with one rank on each."""
        launcher = ["mpirun", "-launcher", "ssh", "-launcher-exec", self._shell, "-iface", "eth0"]
        launcher += ["-hosts", ",".join(hosts), "-n", str(len(hosts))]
        env = {
            "UCX_TLS": "tcp,self,sm",
            "FI_PROVIDER": "tcp",
            "NUMBA_CACHE_DIR": str(self.folder / "cache"),
            "MPIGLACIER_PATIENCE": "3",
        } | dict.fromkeys(("HYDRA_IFACE", "FI_TCP_IFACE", "UCX_NET_DEVICES"), "eth0")
        words = command("run", "twin", "--resume", *settings(CHANGES), *options)
        return Job([self._shell, hosts[0], *launcher, *words], env)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "whole.nc"
    run("twin", CHANGES, path)
    return path


@pytest.fixture
def network(here, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        try:
            made = Network(tmp_path_factory.mktemp("network"), stack)
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(
                f"network namespaces cannot be made, which takes root and iproute2: {error}"
            )
        yield made


def test_three_hosts_give_the_bits_of_one_rank(network, unbroken):
    network.warm(*HOSTS)
    with network.start() as job:
        assert job.status() == 0
    assert_same_bits(unbroken, "twin.nc")


def test_a_compile_on_another_host_is_announced(network, unbroken):
    network.warm("alpha", "beta")
    with network.start() as job:
        job.wait_for("compiling the kernels on gamma;")
        job.process.send_signal(signal.SIGUSR1)
        assert job.status() == 75


@pytest.mark.parametrize("mishap", ["killed rank", "dead link"])
def test_after_a_mishap_the_run_resumes_on_other_hosts(network, unbroken, mishap):
    network.warm(*HOSTS)
    with network.start() as job:
        job.wait_for("0 %")
        victim = job.rank(2)
        wait_until(Path("twin.nc.checkpoints/newest.npz").exists)
        if mishap == "killed rank":
            os.kill(victim, signal.SIGKILL)
        else:
            network.ip("switch", "link set gamma down")
        assert job.status() != 0
        if mishap == "dead link":
            assert job.log.count("nothing was heard") == 1
            assert "error: nothing was heard from rank 2 on gamma" in job.log
            wait_until(lambda: str(victim).encode() not in network.processes("gamma"))
    with network.start(hosts=("beta", "alpha")) as job:
        assert job.status() == 0
        assert "afresh" not in job.log
    assert_same_bits(unbroken, "twin.nc")


def test_a_dead_link_between_two_hosts_that_the_root_still_hears(network, unbroken):
    network.warm(*HOSTS)
    with network.start() as job:
        job.wait_for("0 %")
        for host in ("beta", "gamma"):  # isolated ports of a bridge reach all but each other
            network.ip("switch", f"link set {host} type bridge_slave isolated on")
        assert job.status() != 0
        assert job.log.count("error: messages to rank") == 1
