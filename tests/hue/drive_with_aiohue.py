"""Pairs with, reads and drives a stand-in bridge. Arguments: its HTTP address, its HTTPS address, its id."""

import asyncio
import logging
import sys

from aiohue import HueBridgeV1, HueBridgeV2, create_app_key
from aiohue.discovery import discover_bridge
from aiohue.errors import AiohueException, Unauthorized


class Strict(logging.Handler):
    """aiohue only logs a resource that it cannot parse."""

    def emit(self, record):
        sys.exit(record.getMessage())


async def refused(request, error, words):
    try:
        await request
    except error as refusal:
        assert words in str(refusal), refusal
    else:
        raise AssertionError(f"nothing was refused with {words!r}")


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


async def drive_v1(bridge, bridge_id):
    assert bridge.bridge_id.lower() == bridge_id
    assert [light.name for light in bridge.lights.values()] == ["Hall", "Sofa", "Desk", "Kitchen"]
    assert bridge.groups["1"].lights == ["1", "2"]
    hall, desk, plug = (bridge.lights[number] for number in "134")
    assert hall.colorgamut.red.x == 0.6915
    await hall.set_state(hue=1000, sat=200, transitiontime=1)
    await refused(hall.set_state(bri=255), AiohueException, "invalid value")
    await refused(desk.set_state(hue=1), AiohueException, "set to off")
    await refused(plug.set_state(bri=1), AiohueException, "not available")
    await bridge.groups["1"].set_action(bri=33)
    await bridge.lights.update()
    assert (hall.state["colormode"], hall.state["hue"], hall.state["bri"]) == ("hs", 1000, 33)


async def drive_v2(bridge, bridge_id):
    assert bridge.bridge_id == bridge_id
    lights = {light.metadata.name: light for light in bridge.lights}
    hall, desk, plug = lights["Hall"], lights["Desk"], lights["Kitchen"]
    assert hall.supports_color and hall.supports_color_temperature and not plug.supports_dimming
    (lounge,), (indoors,) = bridge.groups.room, bridge.groups.zone
    assert bridge.groups.room.get_lights(lounge.id) == [hall, lights["Sofa"]]
    assert len(bridge.groups.zone.get_lights(indoors.id)) == 4
    assert bridge.devices.get_zigbee_connectivity(hall.owner.rid).status.value == "connected"
    await refused(bridge.lights.set_state(desk.id, brightness=5), AiohueException, "soft off")
    await refused(bridge.lights.set_state(hall.id, color_temp=600), AiohueException, "invalid")

    # aiohue learns of each change through the event stream alone.
    await until(lambda: bridge.events.connected)
    await bridge.lights.set_state(desk.id, on=True, brightness=50, color_xy=(0.3, 0.4), transition_time=200)
    await until(lambda: desk.is_on and desk.brightness == 50 and desk.color.xy.y == 0.4)
    await bridge.scenes.recall(next(scene.id for scene in bridge.scenes if scene.metadata.name == "Nightlight"))
    await until(lambda: hall.color_temperature.mirek == 447)
    await bridge.groups.grouped_light.set_state(lounge.grouped_light, on=False)
    await until(lambda: not hall.is_on)


async def main(plain, secure, bridge_id):
    logging.getLogger("aiohue").addHandler(Strict(logging.WARNING))
    assert (await discover_bridge(secure)).supports_v2
    key = await create_app_key(secure, "aiohue#test")
    for client, address, drive in [(HueBridgeV1, plain, drive_v1), (HueBridgeV2, secure, drive_v2)]:
        stranger = client(address, "wrong")
        await refused(stranger.initialize(), Unauthorized, "")
        await stranger.close()
        async with client(address, key) as bridge:
            await drive(bridge, bridge_id)


asyncio.run(main(*sys.argv[1:]))
