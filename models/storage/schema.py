"""The JSON Schema of project files. Run this module to write it anew."""

import json
from typing import Any

from meantime import resources
from meantime.models.project import Project
from meantime.models.storage.atomic import write_text
from meantime.models.storage.project_file import FORMAT_VERSION

SCHEMA_PATH = resources.FOLDER / "project.schema.json"


def project_schema() -> dict[str, Any]:
    schema = Project.model_json_schema()
    schema["properties"] = {"format_version": {"const": FORMAT_VERSION}, **schema["properties"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "required": ["format_version"],
    }


if __name__ == "__main__":
    write_text(SCHEMA_PATH, json.dumps(project_schema(), indent=1, ensure_ascii=False) + "\n")
