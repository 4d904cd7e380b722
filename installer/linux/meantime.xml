<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-meantime">
    <comment>Meantime project</comment>
    <sub-class-of type="application/json"/>
    <icon name="meantime"/>
    <glob pattern="*.meantime"/>
  </mime-type>
</mime-info>
