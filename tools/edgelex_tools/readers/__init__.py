"""The one reader: every command gets its recordings from here."""

from .annotations import read_annotations
from .channels import profile_of
from .data_frame import is_data_frame, read_data_frame
from .opening import open_recording, read_recording
from .recording import Recording, RecordingStream

__all__ = [
    "Recording",
    "RecordingStream",
    "is_data_frame",
    "open_recording",
    "profile_of",
    "read_annotations",
    "read_data_frame",
    "read_recording",
]
