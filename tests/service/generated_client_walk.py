"""The main job through `smc_client`, made by openapi-python-client. Runs in that tool's environment."""

import io
import json
import sys
from pathlib import Path

from smc_client import Client, models
from smc_client.api.active_plans import apply_plan, preview_plan
from smc_client.api.binders import put_binder, read_binder
from smc_client.api.jobs import list_jobs, read_job, read_result, submit_job
from smc_client.api.masks import evaluate_on_job, export_active_plans, export_masks
from smc_client.api.operations import read_metrics
from smc_client.api.policies import put_policy
from smc_client.api.reports import upload_line_report
from smc_client.types import File

url, binder_id, report_file, problem_file = sys.argv[1:]
client = Client(url, raise_on_unexpected_status=True, timeout=None, httpx_args={"trust_env": False})


def call(operation, *arguments, **options):
    answer = operation.sync(*arguments, client=client, **options)
    assert answer is not None and not isinstance(answer, models.ProblemDetails), (operation.__name__, answer)
    return answer


def solved(body):
    job = call(submit_job, body=body)
    while not job.finished_at:
        job = call(read_job, job.id, prefer="wait=30")
    assert job.status == "succeeded", job
    return job


lines = [models.LineSpec(id="a", length_m=900), models.LineSpec(id="b", length_m=300)]
call(put_binder, binder_id, body=models.BinderSpec(profile="adsl2plus", lines=lines))
assert [line.id for line in call(read_binder, binder_id).lines] == ["a", "b"]
with Path(report_file).open("rb") as file:
    report = call(upload_line_report, binder_id, "a", body=File(file))

job = solved(models.JobRequest(binder_id=binder_id, direction=models.JobRequestDirection.DOWNSTREAM))
assert [each.id for each in call(list_jobs, binder_id=binder_id).items] == [job.id]
result = call(read_result, job.id)
assert result.lines[0].provenance.report_id == report.id

exports = {
    form: call(export_masks, job.id, format_=models.ExportMasksFormat(form)) for form in ("csv", "bbf-vdsl")
}
assert json.loads(exports["bbf-vdsl"])
xml = models.ExportMasksEncodingType0.XML
assert "<" in call(export_masks, job.id, format_=models.ExportMasksFormat.BBF_VDSL, encoding=xml)
evaluation = call(evaluate_on_job, job.id, body=File(io.BytesIO(exports["csv"].encode())))
assert [round(line.rate_bps) for line in evaluation.lines] == [
    round(line.mask_rate_bps) for line in result.lines
]

call(preview_plan, binder_id, job_id=job.id)
assert call(apply_plan, binder_id, body=models.ApplyRequest(job_id=job.id)).job_id == job.id
assert call(export_active_plans, binder_id, format_=models.ExportActivePlansFormat.CSV)
assert call(put_policy, binder_id, body=models.PolicySettings()).settings.enabled

with Path(problem_file).open("rb") as file:
    assert solved(File(file)).line_count == 2
assert "smc_jobs" in call(read_metrics)
