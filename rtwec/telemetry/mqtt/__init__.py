"""The MQTT bridge: a process that follows a run, and talks to a broker. See docs/mqtt.md."""
