"""The names of weekdays, which sheets often carry beside their dates."""

from functools import lru_cache

_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "lunes martes miércoles jueves viernes sábado domingo",
    "segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado domingo",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
)


@lru_cache(maxsize=256)
def weekdays_called(text: str) -> frozenset[int]:
    """Those whose name starts so, with Monday as 0."""
    start = text.casefold().strip("[](). ")
    return frozenset(
        day for week in _WEEKS for day, name in enumerate(week.split()) if start and name.startswith(start)
    )
