import pytest

from cutwise.losses.text import format_loss


@pytest.mark.parametrize(
    ("loss", "text"),
    [
        (0, "0"),
        (3.2e-28, "3.2e-28"),
        (0.0000412, "0.0000412000"),
        (35.79, "35.7900"),
        (999.9996, "1,000.00"),
        (12345.64, "12,345.6"),
        (123456.7, "123,457"),
        (1234567.2, "1,234,567"),
    ],
)
def test_losses_of_any_size_have_one_style(loss, text):
    assert format_loss(loss) == text
