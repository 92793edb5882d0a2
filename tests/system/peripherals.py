"""The devices that swish serves, as GATT servers that speak their makers' protocols."""

import asyncio
import itertools
import json
import math
import struct
import time

from bumble import hci
from bumble.core import UUID
from bumble.device import Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.transport.common import AsyncPipeSink

import host
from radio import Chip

READ = Characteristic.Properties.READ
WRITE = Characteristic.Properties.WRITE
WRITE_WITHOUT_RESPONSE = Characteristic.Properties.WRITE_WITHOUT_RESPONSE
NOTIFY = Characteristic.Properties.NOTIFY
INDICATE = Characteristic.Properties.INDICATE
FLAGS, SERVICES, COMPLETE_NAME, MANUFACTURER_DATA = 0x01, 0x03, 0x09, 0xFF


def record(kind, data):
    return bytes([len(data) + 1, kind]) + data


def capture(device, packets):
    lines = ({"t": at, "device": device, "uuid": uuid, "hex": data.hex()} for at, uuid, data in packets)
    return "".join(json.dumps(line) + "\n" for line in lines)


class Peripheral:
    """Asleep until woken. `services` maps a service to its characteristics' properties."""

    services = {}
    stored = b"\0"

    def __init__(self, radio, address, name=None):
        self.radio, self.address = radio, address
        self.advertisement = record(COMPLETE_NAME, name.encode()) if name else b""
        self.awake = False
        self.writes = []
        self.characteristics = {}
        radio.do(self._power_on(name))

    async def _power_on(self, name):
        chip = Chip(self.address, link=self.radio.air)
        self.device = Device(name=name, address=hci.Address(self.address), host=Host(chip, AsyncPipeSink(chip)))
        for service, characteristics in self.services.items():
            self.device.add_service(Service(service, [self._characteristic(*each) for each in characteristics.items()]))
        self.device.on("connection", lambda connection: connection.on("disconnection", self._advertise))
        await self.device.power_on()

    def _characteristic(self, uuid, properties):
        value = CharacteristicValue(read=lambda _: self.stored, write=lambda _, data: self.writes.append((uuid, data)))
        permissions = Characteristic.READABLE | Characteristic.WRITEABLE
        self.characteristics[uuid] = Characteristic(UUID(uuid), properties, permissions, value)
        return self.characteristics[uuid]

    async def _advertise(self, _reason=None):
        if self.awake:
            data = record(FLAGS, b"\x06") + self.advertisement
            await self.device.start_advertising(advertising_data=data, advertising_interval_min=100)

    async def _fall_silent(self):
        await self.device.stop_advertising()
        # A connection that was just being made has yet to be announced.
        await asyncio.sleep(0.05)
        for connection in list(self.device.connections.values()):
            await connection.disconnect()

    def wake(self):
        """From now on, it advertises whenever it has no connection."""
        self.awake = True
        self.radio.do(self._advertise())

    def sleep(self):
        self.awake = False
        self.radio.do(self._fall_silent())

    @property
    def connected(self):
        return bool(self.device.connections)

    def wait_for_subscriber(self, uuid):
        handle, server = self.characteristics[uuid].handle, self.device.gatt_server

        def subscribed():
            return any(any(each.get(handle, b"")) for each in list(server.subscribers.values()))

        host.wait_until(subscribed, f"a subscription to {uuid} of {self.address}")

    def send(self, uuid, data):
        """Waits for a subscriber, as a sketch does."""
        self.wait_for_subscriber(uuid)
        characteristic, server = self.characteristics[uuid], self.device.gatt_server
        tell = server.indicate_subscribers if characteristic.properties & INDICATE else server.notify_subscribers
        self.radio.do(tell(characteristic, data))

    def play(self, packets):
        """Sends each so many seconds from now."""
        start = time.monotonic()
        for at, uuid, data in packets:
            time.sleep(max(0, start + at - time.monotonic()))
            self.send(uuid, data)

    def received(self, uuid):
        return [bytes(data) for written, data in self.writes if written == uuid]


def kano(number):
    return f"64a700{number:02x}-f691-4b93-a6f4-0968f5b648f8"


class Wand(Peripheral):
    RATE = 25
    BUTTON, VIBRATE, LED, KEEP_ALIVE, POSITION, MOTION, RECENTRE = map(kano, (0x0D, 0x08, 0x09, 0x0F, 0x02, 0x0C, 0x04))
    services = {
        kano(0x12): {BUTTON: READ | NOTIFY, VIBRATE: WRITE, LED: WRITE, KEEP_ALIVE: WRITE, kano(0x07): READ | NOTIFY},
        kano(0x11): {POSITION: NOTIFY, MOTION: NOTIFY, RECENTRE: WRITE, kano(0x14): NOTIFY},
    }

    def cast(self, *corners):
        self.play(self.stroke(*corners))

    @classmethod
    def stroke(cls, *corners):
        """The timed packets of straight lines between corners, which are in degrees right and up."""
        points = [
            (x0 + (x1 - x0) * step / 14, y0 + (y1 - y0) * step / 14)
            for (x0, y0), (x1, y1) in itertools.pairwise(corners)
            for step in range(15)
        ]
        yield 0, cls.BUTTON, b"\x01"
        for frame, (right, up) in enumerate(points):
            yaw, pitch = math.radians(-right), math.radians(up)
            motion = 0, 0, 0, -1000 * math.sin(pitch), 0, 1000 * math.cos(pitch), -10 * right, 10 * up, 0
            (sy, cy), (sp, cp) = ((math.sin(angle / 2), math.cos(angle / 2)) for angle in (yaw, pitch))
            position = (1000 * part for part in (cy * sp, sy * cp, -sy * sp, cy * cp))
            yield frame / cls.RATE, cls.MOTION, struct.pack("<9h", *map(round, motion))
            yield frame / cls.RATE, cls.POSITION, struct.pack("<4h", *map(round, position))
        yield len(points) / cls.RATE, cls.BUTTON, b"\x00"


class MagicCaster(Peripheral):
    SERVICE, COMMANDS, REPORTS = (f"5742000{number}-587e-48a0-974c-544d6163c577" for number in (1, 2, 3))
    FIRMWARE_UPDATE = "8ec90003-f315-4f60-9fb8-838830daea50"
    START = b"\x30\x00\x80"
    services = {
        SERVICE: {COMMANDS: WRITE | WRITE_WITHOUT_RESPONSE, REPORTS: NOTIFY},
        "180f": {"2a19": READ | NOTIFY},
        "fe59": {FIRMWARE_UPDATE: WRITE | INDICATE},
    }
    stored = bytes([80])

    def __init__(self, radio, address):
        """It advertises none of its own services, so only its name tells what it is."""
        super().__init__(radio, address, "MCW-" + address[-5:].replace(":", ""))
        self.advertisement = record(SERVICES, b"\x0a\x18") + self.advertisement
        self.limit_mtu(247)

    def limit_mtu(self, mtu):
        """From the next connection on, a notification is cut to three bytes less."""
        self.device.gatt_server.max_mtu = mtu

    def play(self, packets):
        host.wait_until(lambda: self.START in self.received(self.COMMANDS), "the request for the stream")
        super().play(packets)


class Glove(Peripheral):
    CODE = "7ac71000-503d-4920-b000-acc000000001"
    CODES = {"side_a": b"\x00\x88", "side_b": b"\x5a\x5a", "all_on": b"\x00\xbb", "all_off": b"\x15\x15"}
    services = {"bea5760d-503d-4920-b000-101e7306b000": {CODE: READ | NOTIFY}}
    # An old code, which nobody may act on.
    stored = CODES["all_on"]

    def tilt(self, gesture):
        self.send(self.CODE, self.CODES[gesture])


class Uart(Peripheral):
    SERVICE, TO_NODE, FROM_NODE = (f"6e40000{number}-b5a3-f393-e0a9-e50e24dcca9e" for number in (1, 2, 3))
    services = {SERVICE: {TO_NODE: WRITE, FROM_NODE: NOTIFY}}


class Hm10(Peripheral):
    DATA = "ffe1"
    services = {"ffe0": {DATA: READ | WRITE_WITHOUT_RESPONSE | NOTIFY}}


class Thermometer(Peripheral):
    TEMPERATURE = "2a6e"
    services = {"181a": {TEMPERATURE: INDICATE}}


class Beacon(Peripheral):
    COMPANY = 0x3412

    def show(self, payload):
        self.sleep()
        self.advertisement = record(MANUFACTURER_DATA, struct.pack("<H", self.COMPANY) + payload)
        self.wake()
