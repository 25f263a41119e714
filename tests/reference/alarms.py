"""When an alarm is raised and cleared, from its evidence at each frame."""

HOLDS, ABSENT, DOUBT = 1, -1, 0


def changes(evidence, raise_frames, clear_frames):
    """(frame, whether it is now active). Doubt winds a wait back.

    Each return is taken to come soon, and so lengthens the wait to clear, up to fivefold.
    """
    found, is_active, waited = [], False, 0
    for frame, said in enumerate(evidence):
        against = ABSENT if is_active else HOLDS
        if said == against:
            waited += 1
            times = min((len(found) + 1) // 2, 5)
            if waited >= (clear_frames * times if is_active else raise_frames):
                is_active, waited = not is_active, 0
                found.append((frame, is_active))
        elif said != DOUBT:
            waited = 0
        else:
            waited = max(waited - 1, 0)
    return found
