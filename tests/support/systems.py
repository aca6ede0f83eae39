"""Systems that HiGHS has a wheel for, as an installer sees them."""

import tomllib
from dataclasses import dataclass

from packaging.requirements import Requirement

from support.shared import ROOT


@dataclass(frozen=True)
class System:
    target: str  # for `uv pip compile --python-platform`
    platform: str
    machine: str
    release: str
    version: str = ""
    macos: str = "15.0"


SYSTEMS = {
    "Linux x64": System("x86_64-manylinux_2_28", "linux", "x86_64", "6.1.0-18-amd64", "#1 SMP Debian 6.1.76-1"),
    "Linux ARM": System("aarch64-manylinux_2_28", "linux", "aarch64", "6.8.0-1023.aws", "#25-Ubuntu SMP"),
    "Alpine": System("x86_64-unknown-linux-musl", "linux", "x86_64", "6.12.8-0-lts", "#1-Alpine SMP PREEMPT_DYNAMIC"),
    "Windows x64": System("x86_64-pc-windows-msvc", "win32", "AMD64", "11", "10.0.26100"),
    "Windows ARM": System("aarch64-pc-windows-msvc", "win32", "ARM64", "2025Server", "10.0.26100"),
    "macOS 12, Intel": System("x86_64-apple-darwin", "darwin", "x86_64", "21.6.0", macos="12.0"),
    "macOS 15, Intel": System("x86_64-apple-darwin", "darwin", "x86_64", "24.6.0"),
    "macOS 11, ARM": System("aarch64-apple-darwin", "darwin", "arm64", "20.6.0", macos="11.0"),
    "macOS 14, ARM": System("aarch64-apple-darwin", "darwin", "arm64", "23.6.0", macos="14.0"),
    "macOS 26, ARM": System("aarch64-apple-darwin", "darwin", "arm64", "25.1.0", macos="26.0"),
}


def requirements(system, python):
    environment = {
        "sys_platform": system.platform,
        "platform_machine": system.machine,
        "platform_release": system.release,
        "platform_version": system.version,
        "python_version": python,
    }
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    return [each for each in map(Requirement, declared) if not each.marker or each.marker.evaluate(environment)]
