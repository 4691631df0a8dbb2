from indexledger.v1.proposals_pb2 import ApproveCorrectionRequest, GetCorrectionRequest
from tests.office import Office, closes, three_days
from tests.scenario import THU

LISTS = ("changes", "levels", "divisors", "holdings")


def test_a_report_comes_in_pages_that_add_up_to_the_whole(tmp_path):
    with Office(tmp_path) as office:
        office.desk.run(three_days(), through=THU)
        whole = office.ops.propose("prices", closes("2024-01-08,A,106"), "a typo").report
        request, pages = GetCorrectionRequest(id=1, page_size=3), []
        while not pages or request.page_token:
            answer = office.ops.stub.GetCorrection(request)
            request.page_token = answer.next_page_token
            pages.append(answer.correction.report)
        assert [sum(len(getattr(page, name)) for name in LISTS) for page in pages] == [3, 3, 2]
        for name in LISTS:
            assert [row for page in pages for row in getattr(page, name)] == list(getattr(whole, name))
        brief = office.design.stub.ApproveCorrection(ApproveCorrectionRequest(id=1, brief=True)).correction
        assert (brief.status, brief.report.series, len(brief.report.levels)) == ("applied", whole.series, 0)
