"""Steady states of the reference ISWEC in regular waves, from an independent harmonic balance."""

FIELDS = ("pitch_rms", "precession_rms", "pto_torque_rms", "mean_power")


def _row(height, period, damping, stiffness, spin, clip, *figures):
    changes = {"sea.height": height, "sea.period": period, "pto.max_torque": clip}
    changes |= {"control.damping": damping, "control.stiffness": stiffness}
    return changes | {"control.flywheel_speed": spin}, dict(zip(FIELDS, figures, strict=True))


LINEAR = _row(1, 5.5, 5000, 2000, 30, None, 0.23783, 0.57475, 3478.4, 2155.5)
NONLINEAR = [
    _row(1, 5.5, 5000, 2000, 30, None, 0.21037, 0.47559, 2882.5, 1480.8),
    _row(2, 7, 4000, 3000, 60, None, 0.16643, 0.66664, 3130.3, 1449.8),
    _row(1.5, 5, 5000, 2000, 30, 5000, 0.26369, 0.76158, 3585.2, 3349.6),
    _row(1.5, 5, 5000, 2000, 30, 3500, 0.22856, 1.01002, 2735.6, 3390.5),
]
