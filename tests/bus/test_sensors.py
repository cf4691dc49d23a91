import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwec.bus.sensors import FORMATS, binary

XDR = b"$IIXDR,C,19.52,C,TempAir*19\r\n"  # a sentence with a published checksum
FRAMES = {
    "delimited": lambda i: b"ST,GS,+  4.876kg\r",
    "nmea": lambda i: XDR,
    "tss1": lambda i: b":003D04 -0012H-0150  0275\r\n",
    "binary": lambda i: binary.frame(i, 1.5, -2.0),
}
READINGS = {
    "delimited": {"3": 4.876},
    "nmea": {"TempAir": 19.52},
    "tss1": {"heave": -0.12, "roll": math.radians(-1.5), "pitch": math.radians(2.75)},
    "binary": {"1": 1.5, "2": -2.0},
}


@pytest.mark.parametrize("name", FORMATS)
@given(size=st.integers(1, 40))
def test_frames_are_read_however_the_bytes_are_cut(name, size):
    parser, data = FORMATS[name](","), b"".join(map(FRAMES[name], range(5)))
    readings = [r for i in range(0, len(data), size) for r in parser.feed(data[i : i + size])]
    assert readings == [READINGS[name]] * (4 if name == "delimited" else 5)
    assert parser.dropped == 0


@pytest.mark.parametrize("name", FORMATS)
@given(noise=st.binary(max_size=600))
def test_a_parser_finds_its_way_back_after_noise(name, noise):
    parser, frame = FORMATS[name](","), FRAMES[name]
    parser.feed(frame(0) + frame(1) + noise)
    assert parser.feed(b"".join(map(frame, range(2, 12))))[-3:] == [READINGS[name]] * 3


@pytest.mark.parametrize("name", ["nmea", "binary"])
@given(place=st.integers(1, 14), bit=st.integers(0, 4))
def test_a_checked_frame_with_a_flipped_bit_is_dropped_and_counted(name, place, bit):
    parser, frame = FORMATS[name](","), FRAMES[name]
    damaged = bytearray(frame(1))
    damaged[place] ^= 1 << bit
    readings = parser.feed(frame(0) + damaged + b"".join(map(frame, range(2, 9))))
    assert readings == [READINGS[name]] * 8 and parser.dropped >= 1


def test_the_binary_frame_is_as_documented():
    assert (
        binary.binascii.crc_hqx(b"123456789", 0xFFFF) == 0x29B1
    )  # CRC-16/CCITT-FALSE's check value
    assert binary.frame(0x0102, 1.0)[:9] == bytes.fromhex("a55a 01 0201 0000803f")


def test_sequence_numbers_count_lost_and_repeated_frames():
    parser = FORMATS["binary"](",")
    assert len(parser.feed(b"".join(binary.frame(i, 0.0) for i in (65534, 65535, 0, 0, 4)))) == 4
    assert parser.dropped == 4


def test_xdr_units_become_si_and_other_sentences_are_passed_over():
    def sentence(body):
        check = 0
        for character in body:
            check ^= character
        return b"$%s*%02X\r\n" % (body, check)

    parser = FORMATS["nmea"](",")
    data = sentence(b"GPZDA,1,2") + sentence(b"YXXDR,A,-90,D,PTCH,T,60,R,SPIN,N,,N,EMPTY")
    assert parser.feed(data) == [pytest.approx({"PTCH": -math.pi / 2, "SPIN": 2 * math.pi})]
    assert parser.dropped == 0


def test_an_amplifiers_overload_and_torn_lines_are_no_samples():
    parser = FORMATS["delimited"](",")
    data = b"876kg\nST,GS,- 1.5kg\nST,GS,- 1.5kg\nOL,GS,+9999kg\nST,GS,ST,GS,+2kg\nST,GS,+0003kg\n"
    assert parser.feed(data) == [{"3": -1.5}, {"3": -1.5}, {"3": 3.0}]
    assert parser.dropped == 2
