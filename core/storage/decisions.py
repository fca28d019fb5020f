"""Whom a decision belongs to: a site, and the recording that was looked at."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from ..peaks.verdict import Edit


class Decisions(dict[tuple[str, str], Edit]):
    """Edits by site and recording.

    One made on a site without a curve has no recording, and holds for whichever the site gets. One without a site
    holds for every site that has the recording. A site that is measured again therefore starts afresh.
    """

    def of(self, site: str, recording: str) -> Edit:
        """Find the decision that holds for a site with a recording."""
        for place in ((site, recording), (site, ""), ("", recording)):
            if place in self:
                return self[place]
        return Edit()

    def made(self) -> Decisions:
        """Leave out those that were taken back."""
        return Decisions({place: edit for place, edit in self.items() if edit != Edit()})

    def renamed(self, names: Mapping[str, str]) -> Decisions:
        """Move the decisions from the sites' old keys to their new ones."""
        return Decisions({(names.get(site, site), recording): edit for (site, recording), edit in self.items()})

    def settled(self, recordings: Mapping[str, str]) -> Decisions:
        """Put each of these sites' decision under its own key and present recording. The others stay as they are.

        A site that is gone hands its decision on only to the one site that has its recording: that is a new name.
        """
        users = Counter(recordings.values())
        rest = Decisions(self)
        for site, recording in self:
            is_gone = bool(site) and site not in recordings
            if is_gone and recording and users[recording] == 1:
                rest.setdefault(("", recording), rest.pop((site, recording)))

        taken = Decisions()
        for site, recording in recordings.items():
            taken[site, recording] = rest.of(site, recording)
            rest.pop((site, ""), None)
        # One without a site has now passed to every site that has its recording.
        kept = {(site, recording): edit for (site, recording), edit in rest.items() if site or not users[recording]}
        return Decisions({**kept, **taken}).made()
