"""A simulated LiteX SoC runs the C driver for 50 steps, which must equal golden: `./run bench litex_soc`.

It runs examples/litex/soc.py. The first use installs a RISC-V compiler and the processor's Verilog in pfgen's cache.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pfgen.support.cache import cached

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "litex" / "soc.py"
PACKAGES = ("ziglang==0.17.1", "pythondata-cpu-vexriscv==1.0.1.post407")


def install(folder: Path) -> None:
    command = ["uv", "--quiet", "--system-certs", "pip", "install", "--python", sys.executable]
    subprocess.run([*command, "--target", str(folder / "packages"), *PACKAGES], check=True)


def main() -> int:
    tools = cached("litex-tools", " ".join(PACKAGES), install)
    environment = {**os.environ, "PYTHONPATH": str(tools / "packages"), "ZIG_GLOBAL_CACHE_DIR": str(tools / "zig")}
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run([sys.executable, EXAMPLE, folder], env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
