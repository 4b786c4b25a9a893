"""From beats to a page.

`staves` and `values` lay a score out. `measures` cuts it into bars, and `sheet` gathers what goes on the page, with
`tablature` or a `chart`. `musicxml` writes a sheet, and `engraving` draws it. `tab_text` and `chart` write plain text.
"""
