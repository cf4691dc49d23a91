"""Modbus links, register maps, drive profiles and serial sensors."""
