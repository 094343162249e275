"""What a running server's processes hold, from /proc."""

import os
from dataclasses import dataclass
from pathlib import Path

from programs import Server, family


@dataclass
class Process:
    pid: int

    def read(self, name: str) -> str:
        return Path(f"/proc/{self.pid}/{name}").read_text()

    def status(self, name: str) -> int:
        return int(self.read("status").partition(f"\n{name}:")[2].split()[0])

    def resident_mib(self) -> float:
        return self.status("VmRSS") / 1024

    def peak_mib(self) -> float:
        return self.status("VmHWM") / 1024

    def forget_peak(self) -> None:
        Path(f"/proc/{self.pid}/clear_refs").write_text("5")

    def threads(self) -> int:
        return self.status("Threads")

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def processor_seconds(self) -> float:
        times = self.read("stat").rpartition(")")[2].split()[11:13]
        return sum(map(int, times)) / os.sysconf("SC_CLK_TCK")


def processes(server: Server) -> tuple[Process, list[Process]]:
    """The responder, and the rest: the supervisor and nginx."""
    everyone = [Process(pid) for pid in family(server.process.pid)]
    [responder] = [each for each in everyone if each.read("comm") == "objctl-fcgi\n"]
    return responder, [each for each in everyone if each != responder]
