"""Make a process fail before it would use any address but the loopback's."""

import socket

HOST = "127.0.0.1"


def confine(patch):
    def guarded(method):
        def call(self, address):
            if self.family != socket.AF_UNIX:
                assert address[0] == HOST, f"{address} is not on the loopback"
            return method(self, address)

        return call

    for name in ("bind", "connect", "connect_ex"):
        patch(socket.socket, name, guarded(getattr(socket.socket, name)))


if __name__ != "tests.loopback":  # Preloaded by a worker.
    confine(setattr)
