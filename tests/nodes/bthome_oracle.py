"""Makes BTHome packets, and says what Home Assistant's reader finds in them.

    bthome_oracle.py ADDRESS KEY                  every object, plain or (with a key) encrypted
    bthome_oracle.py ADDRESS KEY COUNTER=HEX...   these objects, encrypted as a button does it

It prints a line of JSON for each packet.
"""

import json
import random
import sys
from datetime import datetime

from bthome_ble import BTHomeBluetoothDeviceData
from bthome_ble.const import MEAS_TYPES
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from habluetooth import BluetoothServiceInfoBleak

ADDRESS, KEY = sys.argv[1], bytes.fromhex(sys.argv[2])
SERVICE = "0000fcd2-0000-1000-8000-00805f9b34fb"
FLAGS = {"battery": "battery_low", "power": "power_on", "moisture": "wet", "gas": "gas_detected"}


def packet(counter, objects):
    if not KEY:
        return b"\x44" + objects
    count = counter.to_bytes(4, "little")
    nonce = bytes.fromhex(ADDRESS.replace(":", "")) + b"\xd2\xfc\x45" + count
    sealed = AESCCM(KEY, tag_length=4).encrypt(nonce, objects, None)
    return b"\x45" + sealed[:-4] + count + sealed[-4:]


def samples():
    dice = random.Random(1)
    for number, kind in MEAS_TYPES.items():
        if kind.data_format in ("unsigned_integer", "signed_integer", "timestamp") and number not in (0, 0x3A, 0x3C):
            # swish takes the greatest value of two bytes or more for "not available".
            high = b"\xff" if kind.data_length == 1 else b"\xfe" + b"\xff" * (kind.data_length - 1)
            for value in (bytes(kind.data_length), high, dice.randbytes(kind.data_length)):
                yield bytes([number]) + value
    yield from (bytes([0x3A, code]) for code in (1, 2, 3, 4, 5, 6, 0x80, 0x81))
    yield from map(bytes.fromhex, ["3c0103", "3c020a", "3b0002", "3b010305", "530368c3a9", "540200ff"])
    yield from map(bytes.fromhex, ["016402ca0903bf13", "3a003a043a003a01", "02ca0945ff00", "0164ee0102", "016402ca"])


def readings(data):
    info = BluetoothServiceInfoBleak(
        "sensor", ADDRESS, -60, {}, {SERVICE: data}, [SERVICE], "local", None, None, False, 0.0, None
    )
    update = BTHomeBluetoothDeviceData(KEY or None).update(info)
    for key, sensor in update.entity_values.items():
        value, unit = sensor.native_value, update.entity_descriptions[key].native_unit_of_measurement
        if key.key != "signal_strength":
            yield key.key, value.strftime("%Y-%m-%dT%H:%M:%SZ") if isinstance(value, datetime) else value, unit
    for key, sensor in update.binary_entity_values.items():
        yield FLAGS.get(key.key, key.key), int(sensor.native_value), None
    for key, event in update.events.items():
        if "steps" in (event.event_properties or {}):
            yield "dimmer_steps", event.event_properties["steps"], None
        yield key.key, event.event_type, None


asked = [(int(counter), bytes.fromhex(objects)) for counter, objects in (word.split("=") for word in sys.argv[3:])]
for counter, objects in asked or enumerate(samples()):
    data = packet(counter, objects)
    found = [
        {"name": name.removesuffix("_1"), "value": value, "unit": unit and unit.replace("mbar", "hPa")}
        for name, value, unit in readings(data)
    ]
    print(json.dumps({"hex": data.hex(), "readings": found}))
