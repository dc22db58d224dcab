"""The gateway between a control centre, which speaks SFERA over MQTT, and a unit's serial line.

    broker -> session -> journeys -> placing -> follower -> courier -> relay -> the unit

docs/reference/connect.md describes its rules.
"""
