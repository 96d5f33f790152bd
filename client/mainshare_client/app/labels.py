"""The Check page's words for the fields, the settings and the values of the mapping file."""

from mainshare_schemas.materials import Material

# The fields for which a column can always be chosen. Any other is shown only once it has one.
FIELDS = {
    "pipes": {
        "pipe_id": "Pipe id",
        "material": "Material",
        "diameter": "Diameter",
        "length": "Length",
        "installed": "Year or date laid",
        "age": "Age, if there is no year",
        "retired": "Year or date retired",
        "lined": "Lined",
        "lined_date": "Year or date lined",
        "street": "Street",
        "zone": "Zone",
        "consequence": "Consequence of a break",
        "link": "The id that breaks use, if another",
    },
    "breaks": {
        "date": "Date",
        "year": "Year, if there is no date",
        "pipe_id": "Pipe id",
        "street": "Address or street",
        "house_number": "House number",
        "x": "Easting or longitude",
        "y": "Northing or latitude",
        "material": "Material",
        "diameter": "Diameter",
    },
    "streets": {
        "street": "Street",
        "key": "The id that pipes use",
    },
}
SETTINGS = {
    "diameter_unit": "Unit of diameters",
    "length_unit": "Unit of lengths",
    "date_order": "Order of dates",
    "decimal": "Decimal mark",
    "separator": "Cells are split by",
    "count_unlinked": "Breaks with no pipe",
    "records_from": "Records start on",
    "records_to": "Records end on",
    "gaps": "Years with no records",
    "crs": "Coordinate system",
    "sheet": "Sheet or layer",
    "age_year": "Year of the ages",
    "services_up_to_mm": "Size of services, up to, in mm",
    "max_distance_m": "Farthest link by place, in m",
    "least_match_rate": "Least share of ids that must match",
}
# The values of each setting that is picked from a list, and not typed.
SETTING_OPTIONS = {
    "diameter_unit": {"mm": "millimetres", "in": "inches", "cm": "centimetres", "m": "metres"},
    "length_unit": {"m": "metres", "ft": "feet", "km": "kilometres", "mi": "miles"},
    "date_order": {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    "decimal": {".": "a point, as in 1.5", ",": "a comma, as in 1,5"},
    "separator": {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"},
    "count_unlinked": {"True": "count in the totals", "False": "are on other mains"},
}
MATERIALS = {material.value: material.label for material in Material}
ROLES = {
    "keep": "keep",
    "exclude": "leave out",
    "retired": "retired",
    "service": "service pipe",
    "private": "private",
    "not_main": "not a main",
    "not_built": "not built",
    "cancelled": "cancelled",
}
