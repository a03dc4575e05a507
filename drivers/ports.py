"""Opening a serial port or a pyserial URL."""

import errno
import re
from dataclasses import dataclass

import serial

from drivers.errors import PortError
from drivers.system import ACCESS_ADVICE, PORT_ERRORS

FRAMING = r"^[78][NEO][12]$"
_WRITE_TIMEOUT_S = 5
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)

serial.protocol_handler_packages.append("drivers.simulators")


@dataclass(frozen=True)
class Port:
    name: str
    baud: int = 9600
    framing: str = "8N1"

    def __str__(self) -> str:
        return f"{self.name} at {self.baud} {self.framing}"

    def open(self, read_timeout_s: float) -> serial.SerialBase:
        try:
            return serial.serial_for_url(
                self.name,
                baudrate=self.baud,
                bytesize=int(self.framing[0]),
                parity=self.framing[1],
                stopbits=int(self.framing[2]),
                timeout=read_timeout_s,
                write_timeout=None if self.name.startswith("rfc2217:") else _WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except _OPEN_ERRORS as error:
            raise PortError(f"cannot open port {self.name}: {_explain(error)}") from error


def _explain(error: Exception) -> str:
    """On Windows, pyserial keeps the cause only in its message."""
    number, text = getattr(error, "errno", None), str(error)
    if number == errno.ENOENT or "FileNotFoundError" in text:
        from serial.tools.list_ports import comports

        present = ", ".join(sorted(port.device for port in comports())) or "none"
        return (
            "there is no such port. Plug the adapter in, or correct the port in the job file. "
            f"Serial ports on this computer: {present}."
        )
    if number == errno.EACCES or "PermissionError" in text:
        return f"access is denied. {ACCESS_ADVICE}"
    if number == errno.EBUSY or re.search("exclusively lock", text):
        return "it is in use. Stop the other program or recording that has it open."
    return f"{text}. Check the port and its settings in the job file."
