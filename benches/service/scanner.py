"""What swish's listening is measured against: a bleak scanner that waits for one address.

usage: scanner.py ADDRESS
"""

import asyncio
import sys

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData


async def main(address: str) -> None:
    found = asyncio.Event()

    def hear(device: BLEDevice, _: AdvertisementData) -> None:
        if device.address == address:
            found.set()

    async with BleakScanner(hear):
        print("ready", flush=True)
        await found.wait()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
