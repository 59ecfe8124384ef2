from functools import partial

from django.contrib.auth.decorators import permission_required

# A user who is signed in and lacks the permission gets 403, not the login page.
requires = partial(permission_required, raise_exception=True)
