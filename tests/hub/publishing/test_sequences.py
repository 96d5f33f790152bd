"""Random lives of a hub, beside a plain record of what was approved and withdrawn. The training is a stand-in."""

import hashlib
from contextlib import ExitStack, suppress
from functools import cache
from itertools import count
from unittest.mock import patch

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from sqlalchemy import select

from mainshare_hub.access import members
from mainshare_hub.contributions import intake, leaving, review
from mainshare_hub.contributions.member_status import describe_member
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.publishing import releases, run
from mainshare_hub.publishing.candidates import Candidate
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Notice, Release, Upload
from mainshare_models.artifacts.artifact import Artifact
from tests.rigs.federations import model_of
from tests.rigs.hubs import member_result, new_rig
from tests.rigs.networks import inflated, summary

MEMBERS = st.integers(1, 5)
WHICH = st.integers(0, 5)


@cache
def content(member, edition):
    """Editions 0 to 2 are honest, and differ only in their bytes."""
    honest = summary(member, pipes=600)
    return (honest if edition < 3 else inflated(honest, 100)).to_bytes() + b" " * edition


@cache
def any_model():
    return model_of([summary(1, pipes=600)])


class Life(RuleBasedStateMachine):
    def __init__(self, home):
        super().__init__()
        self.stack = ExitStack()
        self.rig = self.stack.enter_context(new_rig(home))
        self.hub = self.rig.hub
        self.stack.enter_context(
            patch.multiple(run, train_candidate=self.train, evaluate_release=lambda *_: self.results(0.8))
        )
        self.approved = set()
        self.withdrawn = set()
        self.on_probation = set()
        self.suspended = set()
        self.area = 0.8
        self.was_current = None

    def teardown(self):
        self.stack.close()

    def results(self, area):
        return {
            upload.member_id: member_result(area)
            for upload in self.rig.all(select(Upload).filter_by(status="accepted"))
        }

    def train(self, spec, version, contributions, member_data):
        assert self.pairs(spec) <= self.approved
        assert not {upload.member_id for upload in spec.uploads} & self.suspended
        card = any_model().card.model_copy(update={"version": version})
        return Candidate(
            Artifact(card, any_model().onnx), [], dict.fromkeys(member_data, member_result(self.area)), {}, {}
        )

    @staticmethod
    def pairs(release):
        return {(int(member), digest) for member, digest in release.inputs.items()}

    def one_of(self, query, which):
        rows = self.rig.all(query)
        return rows[-1 - which % len(rows)] if rows else None

    @initialize()
    def begin(self):
        for member in range(1, 6):
            self.rig.member(f"member {member}")
            self.contribute(member, 0)
        self.publish(True, False)

    @rule(member=MEMBERS, edition=st.integers(0, 3))
    def contribute(self, member, edition):
        pair = member, hashlib.sha256(content(member, edition)).hexdigest()
        if intake.receive(self.hub, member, content(member, edition)).status == "accepted":
            assert pair in self.approved or (member not in self.on_probation and edition < 3)
            self.allow(pair)

    def allow(self, pair):
        self.approved.add(pair)
        self.withdrawn.discard(pair)

    @rule(which=WHICH, accept=st.booleans())
    def decide(self, which, accept):
        upload = self.one_of(select(Upload).where(Upload.status != "replaced").order_by(Upload.id), which)
        if upload and accept:
            review.approve(self.hub, upload.member_id, upload.sha256, "test")
            self.allow((upload.member_id, upload.sha256))
            self.on_probation.discard(upload.member_id)
        elif upload:
            review.reject(self.hub, upload.member_id, upload.sha256, "No", "test")
            self.take_back({(upload.member_id, upload.sha256)} & self.approved)
            self.on_probation.add(upload.member_id)

    def take_back(self, pairs):
        self.approved -= pairs
        self.withdrawn |= pairs

    @rule(member=MEMBERS)
    def withdraw(self, member):
        answer = leaving.withdraw(self.hub, member, "test")
        self.take_back({pair for pair in self.approved if pair[0] == member})
        assert self.rig.all(select(Upload).filter_by(member_id=member)) == []
        if answer.deleted and (current := self.current()) and str(member) in current.inputs:
            assert answer.to_be_replaced + answer.staying == [current.label]
            notices = self.rig.all(select(Notice).order_by(Notice.id))[-2:]
            assert {notice.member_id for notice in notices if current.label in notice.body} == {None, member}
            if "Too few members" in " ".join(answer.in_words()):
                assert len(self.results(0.8).keys() - self.suspended) < 3
            if answer.to_be_replaced:
                self.publish(True, True)
                assert not self.pairs(self.current()) & self.withdrawn

    @rule(member=MEMBERS, edition=st.integers(1, 2), leaver=MEMBERS)
    def withdraw_while_a_candidate_is_held(self, member, edition, leaver):
        self.contribute(member, edition)
        self.publish(True, True)
        self.withdrawn_data_stay_current_only_with_both_told_and_never_come_back()
        leaving.withdraw(self.hub, leaver, "test")
        self.take_back({pair for pair in self.approved if pair[0] == leaver})
        self.what_may_be_released_was_approved()
        self.publish(True, True)

    @rule(member=MEMBERS, suspended=st.booleans())
    def suspend(self, member, suspended):
        members.suspend(self.hub, member, "test", suspended=suspended)
        (self.suspended.add if suspended else self.suspended.discard)(member)

    @rule(is_good=st.booleans(), hold=st.booleans())
    def publish(self, is_good, hold):
        before = self.current()
        needs_newer_data = before and before.taken_back and len(self.pairs(before) & self.usable()) < 3
        self.area = 0.8 if is_good else 0.7
        self.rig.set(hold_for_approval=hold)
        self.rig.publish()
        after = self.current()
        if after and (hold or (before and not is_good)) and not needs_newer_data:
            assert self.pairs(after) <= self.pairs(before), "something new went live, ungated"

    @rule(which=WHICH, action=st.sampled_from(["promote", "promote", "reject", "revoke"]))
    def act_on_a_release(self, which, action):
        release = self.one_of(select(Release).order_by(Release.id), which)
        with suppress(RefusalError):
            getattr(releases, action)(self.hub, "global", release.version, *["Why"] * (action == "revoke"), "test")

    def usable(self):
        held = {(upload.member_id, upload.sha256) for upload in self.rig.all(select(Upload))}
        return {pair for pair in held & self.approved if pair[0] not in self.suspended}

    def current(self):
        with self.hub.transaction() as session:
            return releases.current_release(session, "global")

    @invariant()
    def withdrawn_data_stay_current_only_with_both_told_and_never_come_back(self):
        current = self.current()
        leavers = {member for member, _ in self.pairs(current) & self.withdrawn} if current else set()
        if leavers:
            assert current.version == self.was_current
            assert any(f"{current.label} was trained on data" in item.message for item in needs_attention(self.hub))
            assert all(describe_member(self.hub, member).still_in == [current.label] for member in leavers)
        self.was_current = current and current.version

    @invariant()
    def what_may_be_released_was_approved(self):
        for release in self.rig.all(select(Release).filter_by(status="held")):
            assert self.pairs(release) <= self.approved
        in_use = [upload.member_id for upload in self.rig.all(select(Upload).filter_by(status="accepted"))]
        assert len(in_use) == len(set(in_use))


def test_no_sequence_releases_what_was_not_approved_or_hides_what_was_withdrawn(tmp_path):
    homes = (tmp_path / str(number) for number in count())
    # A step takes too long for a failure to be shrunk.
    unshrunk = settings(max_examples=12, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Life(next(homes)), settings=unshrunk)
