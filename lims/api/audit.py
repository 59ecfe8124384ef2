from lims import filters
from lims.api import base
from lims.audit.models import Entry


class EntrySerializer(base.BaseModelSerializer):
    class Meta:
        model = Entry
        exclude = ["words"]


class AuditViewSet(base.ReadOnlyViewSet):
    """Who changed what, when and why."""

    queryset = Entry.objects.select_related("user")
    serializer_class = EntrySerializer
    filterset_class = filters.EntryFilterSet
