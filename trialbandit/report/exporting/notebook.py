"""Results as a notebook shows them: warnings, findings, and then tables."""

from itertools import groupby

from jinja2 import Environment, StrictUndefined

from trialbandit.report.exporting.finished import Finished
from trialbandit.report.presenting.methods import analysis_sentence, error_sentence
from trialbandit.study.request.warnings import warnings_for

# The classes keep a notebook from reading dollar signs in users' names as mathematics.
_TEMPLATE = """
<div class="tex2jax_ignore mathjax_ignore">
{% if study.name %}<h4>{{ study.name }}</h4>{% endif %}
<ul>
{% for warning in warnings %}<li><b>Warning:</b> {{ warning }}</li>{% endfor %}
{% for finding in findings %}
<li>{% if finding.level == "caution" %}<b>Caution:</b> {% endif %}{{ finding.text }}</li>
{% endfor %}
</ul>
<p>{{ analysis }}</p>
{% for title, tables in kinds %}
<details{{ " open" if tables[0].kind in ("designs", "results") }}><summary>{{ title }}</summary>
{% for table in tables %}
{% macro row(tag, texts) %}
<tr>{% for text in texts %}<{{ tag }} style="text-align: {{
  "left" if loop.index <= table.settings else "right" }}">{{ text }}</{{ tag }}>{% endfor %}</tr>
{% endmacro %}
<p>{{ table.caption }}</p>
<table><thead>{{ row("th", table.headings) }}</thead>
<tbody>{% for texts in table.rows %}{{ row("td", texts) }}{% endfor %}</tbody></table>
{% if table.notes %}<p><small>{{ table.notes | join(" ") }}</small></p>{% endif %}
{% endfor %}
</details>
{% endfor %}
<p><small>{{ count }}, seed {{ study.seed }}. {{ note }}</small></p>
</div>
"""


def as_html(done: Finished) -> str:
    tables, count = done.first_tables()
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_TEMPLATE).render(
        study=done.study,
        warnings=warnings_for(done.study),
        findings=done.findings() if done.is_whole else [],
        analysis=analysis_sentence(done.study),
        kinds=[(title, list(same)) for title, same in groupby(tables, lambda table: table.title)],
        count=count,
        note=error_sentence(done.study),
    )
