"""Reading and writing the files that users bring and take away.

From the bottom up:

- Bytes to text, and back to disk: text, code_pages, archive, output. Faults: checks, problems.
- Syntaxes, each within its limits: json_file, yaml_file, toml_file with toml_values, and xml_file. xml_tree
  is the parser under both xml_file and workbook.
- Sheets, whether CSV or xlsx: workbook and grids find the cells, sheet finds the header, and row, cells and
  times read the values.
- What the files hold: line_*, timetable_* with calendar_cells, restrictions_csv, curves_csv, vehicle_*,
  supply_toml, survey*, ttobench and railtoolkit. From a unit: trip_log* and recording. To one: nmea_fields.
- readers tells a line's or a vehicle's format by its content.
"""
