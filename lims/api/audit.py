from lims import filters
from lims.api.base import BaseModelSerializer, ReadOnlyViewSet
from lims.audit.models import Entry


class EntrySerializer(BaseModelSerializer):
    class Meta:
        model = Entry
        exclude = ["words"]


class AuditViewSet(ReadOnlyViewSet):
    """Who changed what, when and why."""

    queryset = Entry.objects.select_related("user")
    serializer_class = EntrySerializer
    filterset_class = filters.EntryFilterSet
