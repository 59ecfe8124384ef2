"""Texts that stored rows still hold, though nothing writes them now. They stay translated."""

from methods.text import Message

FROM_0_1_0 = (
    Message(
        "No peak lies in the window of %(window)s, but an unnamed one is near, at %(time)s min.",
        window="",
        time="",
    ),
    Message("No component's peak is named."),
    Message("No peak bears this name, so the area counts as zero."),
    Message("The component's peak was not found."),
)


def doubted(sample: str) -> Message:
    """The flag of a protocol that version 0.1.0 listed as one to amend."""
    return Message(
        "%(sample)s: a result has changed, been returned or been held since issue.", sample=sample
    )
