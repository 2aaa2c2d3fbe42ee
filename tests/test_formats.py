import pytest

from pv_pipeline.core.formats import with_written_dates


def test_a_messages_dates_are_written_as_the_pages_write_them():
    message = "It was down from 2023-08-07 to 2023-08-18, and on 2024-01-01."
    expected = "It was down from 7 Aug 2023 to 18 Aug 2023, and on 1 Jan 2024."
    assert with_written_dates(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "raw/roof/2023-08-07.csv is empty.",
        "Remove raw/my roof 2023-08-07.csv first.",
        'The column "sum of 2023-08-07 east" is new.',
        "Add until = 2018-08-04 to the event, or since = 2018-08-04T12:00:00.",
        "The row reads 2023-13-45.",
    ],
)
def test_a_date_in_a_path_a_name_or_a_line_to_paste_stays(message):
    assert with_written_dates(message) == message
