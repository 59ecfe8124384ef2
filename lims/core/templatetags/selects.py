"""Selects for a table that has dozens: Django's widget renders a template for every option."""

from django import template
from django.forms import BoundField
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

register = template.Library()


@register.filter
def plain_select(field: BoundField) -> SafeString:
    widget, chosen = field.field.widget, field.value()
    attrs = field.build_widget_attrs({**widget.attrs, "name": field.html_name})
    options = ((key, " selected" * (key == chosen), label) for key, label in widget.choices)
    html = format_html_join("", '<option value="{}"{}>{}</option>', options)
    return format_html("<select{}>{}</select>", flatatt(attrs), html)
