<?xml version="1.0" encoding="UTF-8"?>
<!-- HYPE on observed weather, up to time zero. Set the global property HYDROBRIDGE to the full path of hydrobridge.exe. -->
<generalAdapterRun xmlns="http://www.wldelft.nl/fews">
  <general>
    <rootDir>$REGION_HOME$/Modules/hype</rootDir>
    <workDir>%ROOT_DIR%/update</workDir>
    <exportDir>%ROOT_DIR%/update/input</exportDir>
    <exportIdMap>IdHype</exportIdMap>
    <importDir>%ROOT_DIR%/update/output</importDir>
    <importIdMap>IdHype</importIdMap>
    <dumpFileDir>$GA_DUMPFILEDIR$</dumpFileDir>
    <dumpDir>%ROOT_DIR%/update</dumpDir>
    <diagnosticFile>%ROOT_DIR%/update/diag.xml</diagnosticFile>
    <timeZone>
      <timeZoneName>GMT</timeZoneName>
    </timeZone>
  </general>
  <activities>
    <startUpActivities>
      <purgeActivity>
        <filter>%ROOT_DIR%/update/input/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/update/forcing/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/update/results/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/update/output/*</filter>
      </purgeActivity>
    </startUpActivities>
    <exportActivities>
      <!-- The cold state of HypeUpdate is a zip with one empty file, state_in.txt. -->
      <exportStateActivity>
        <moduleInstanceId>HypeUpdate</moduleInstanceId>
        <stateExportDir>%ROOT_DIR%/update/input</stateExportDir>
        <stateSelection>
          <warmState>
            <stateSearchPeriod unit="day" start="-30" end="-2"/>
          </warmState>
        </stateSelection>
      </exportStateActivity>
      <exportNetcdfActivity>
        <exportFile>observed.nc</exportFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportObserved</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>P.obs</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external historical</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="-2" end="0" startOverrulable="true"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>ImportObserved</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>T.obs</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external historical</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="-2" end="0" startOverrulable="true"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </exportNetcdfActivity>
      <exportRunFileActivity>
        <exportFile>%ROOT_DIR%/update/run_info.xml</exportFile>
      </exportRunFileActivity>
    </exportActivities>
    <executeActivities>
      <executeActivity>
        <command>
          <executable>$HYDROBRIDGE$</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%ROOT_DIR%/update.yaml</argument>
          <argument>--run-info</argument>
          <argument>%ROOT_DIR%/update/run_info.xml</argument>
        </arguments>
        <timeOut>3600000</timeOut>
      </executeActivity>
    </executeActivities>
    <importActivities>
      <!-- The name gives the state's time, which is midnight also in a cycle at 06:00. -->
      <importStateActivity>
        <stateImportDir>%ROOT_DIR%/update/results</stateImportDir>
        <stateFileDateTimePattern>'state_save'yyyyMMdd'.txt'</stateFileDateTimePattern>
        <relativeExportFile>state_in.txt</relativeExportFile>
      </importStateActivity>
      <importNetcdfActivity>
        <importFile>discharge.nc</importFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>HypeUpdate</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.sim</parameterId>
            <locationSetId>HypeSubbasins</locationSetId>
            <timeSeriesType>simulated historical</timeSeriesType>
            <timeStep unit="day"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </importNetcdfActivity>
    </importActivities>
  </activities>
</generalAdapterRun>
