"""What swish is measured against: a script of the kind that the wand's tutorial describes.

It reads a lamp, writes it, and sleeps 100-200 ms, for ever; a spell changes what it writes next.

usage: baseline.py WAND_ADDRESS BRIDGE_HOST KEY
"""

import asyncio
import random
import struct
import sys
import threading
import time

import moosegesture
import qhue
from bleak import BleakClient, BleakScanner

BUTTON = "64a7000d-f691-4b93-a6f4-0968f5b648f8"
POSITION = "64a70002-f691-4b93-a6f4-0968f5b648f8"
LAMPS = (1, 2, 3)

Colour = tuple[int, int, int]
IDLE: Colour = (7676, 199, 144)
# The two spells that the benchmark casts: expelliarmus and reducto.
SPELLS: dict[tuple[str, ...], Colour] = {("R", "D"): (1547, 200, 200), ("D", "R", "U"): (37445, 200, 180)}


class Wand:
    def __init__(self) -> None:
        self.colour = IDLE
        self.points: list[tuple[int, int]] | None = None

    def on_position(self, _: object, data: bytearray) -> None:
        if self.points is not None:
            x, y, _z, _w = struct.unpack("<4h", data)
            self.points.append((-4 * y, -4 * x))

    def on_button(self, _: object, data: bytearray) -> None:
        if data[0]:
            self.points = []
        elif self.points is not None:
            strokes = moosegesture.getGesture(self.points)
            self.points = None
            if matches := moosegesture.findClosestMatchingGesture(strokes, list(SPELLS), maxDifference=1):
                self.colour = SPELLS[matches[0]]


def flicker(bridge: qhue.Bridge, wand: Wand) -> None:
    while True:
        pause = random.uniform(0.1, 0.2)
        for lamp in LAMPS:
            if bridge.lights[lamp]()["state"]["on"]:
                hue, sat, bri = wand.colour
                bri += random.randint(0, 53)
                bridge.lights[lamp].state(hue=hue, sat=sat, bri=bri, transitiontime=round(pause * 10))
        time.sleep(pause)


async def main(address: str, host: str, key: str) -> None:
    wand = Wand()
    bridge = qhue.Bridge(host, key)
    for lamp in LAMPS:
        bridge.lights[lamp].state(on=True)
    [device] = (device for device in await BleakScanner.discover(timeout=1) if device.address == address)
    async with BleakClient(device) as client:
        await client.start_notify(POSITION, wand.on_position)
        await client.start_notify(BUTTON, wand.on_button)
        threading.Thread(target=flicker, args=(bridge, wand), daemon=True).start()
        print("ready", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
