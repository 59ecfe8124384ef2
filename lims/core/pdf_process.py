"""Turns each pickled HTML text on standard input into a pickled PDF. Run as a script.

In a process of its own, printing takes no time or memory from the pages, and a crash in a
font library ends nothing else. The first answer says whether Pango is there.
An answer that is a text is an error.
"""

import gc
import io
import logging
import pickle
import signal
import sys
import traceback


class _Boxes(logging.Filter):
    """Collects the characters that WeasyPrint reports it has drawn as boxes."""

    def __init__(self) -> None:
        super().__init__()
        self.characters: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_box = str(record.msg).startswith(".notdef glyph")
        if is_box and isinstance(record.args, tuple):
            self.characters.add(str(record.args[0]))
        return not is_box


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends with its input
    logging.basicConfig()
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    pipe, sys.stdout = sys.stdout.buffer, io.StringIO()  # WeasyPrint prints advice of its own

    def answer(value: object) -> None:
        pickle.dump(value, pipe)
        pipe.flush()

    try:
        from weasyprint import HTML, URLFetcher
        from weasyprint.text.fonts import FontConfiguration
    except OSError:
        return answer(False)
    except Exception:
        return answer(traceback.format_exc())
    fonts, fetcher = FontConfiguration(), URLFetcher(allowed_protocols={"data"})
    logging.getLogger("weasyprint").addFilter(boxes := _Boxes())

    def write(html: str) -> bytes:
        boxes.characters.clear()
        document = HTML(string=html, url_fetcher=fetcher)
        return bytes(document.write_pdf(pdf_variant="pdf/a-3u", font_config=fonts))

    def without_boxes(html: str) -> bytes:
        """A character that no font has is printed as its code, [U+679C], which loses nothing.

        It is not refused, since it may be in a record that can never be changed.
        """
        made = write(html)
        if boxes.characters:
            made = write(html.translate({ord(c): f"[U+{ord(c):04X}]" for c in boxes.characters}))
        if boxes.characters:
            raise ValueError(f"No font has {sorted(boxes.characters)!a}.")
        return made

    answer(True)
    gc.freeze()
    gc.set_threshold(200_000)  # a layout is all in use until its end: collect between documents
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        html = pickle.load(sys.stdin.buffer)
        try:
            answer(without_boxes(html))
        except Exception:
            answer(traceback.format_exc())
        gc.collect()
    return None


if __name__ == "__main__":
    main()
