"""The lock of an unfinished scan, where the file system has no flock."""

import errno
import fcntl
import os
import time

import pytest

import baryonet_jax as bj
from baryonet_jax._storage import lock


@pytest.fixture
def no_flock(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.02)


def second_waits_its_turn(folder):
    first = lock.FolderLock(folder)
    with pytest.raises(bj.InputError, match="Another process"):
        lock.FolderLock(folder)
    first.release()
    lock.FolderLock(folder).release()


def test_one_scan_at_a_time(tmp_path):
    second_waits_its_turn(tmp_path)


@pytest.mark.filterwarnings("ignore")
def test_a_living_owner_keeps_its_lock(tmp_path, no_flock):
    second_waits_its_turn(tmp_path)


@pytest.mark.parametrize("age", [0, 3600])
def test_another_hosts_silent_lock_is_taken_over(tmp_path, no_flock, monkeypatch, recwarn, age):
    monkeypatch.setattr(lock, "SILENCE", 0.3)
    left = tmp_path / "lock"
    left.write_text("4242\nanother-node\n")
    os.utime(left, (time.time() - age,) * 2)
    mine = lock.FolderLock(tmp_path)
    assert "another-node" not in left.read_text()
    assert any("was killed" in str(one.message) for one in recwarn) == (age == 0)
    mine.release()
